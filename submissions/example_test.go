package submissions_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/nostrx"
	"github.com/colz-sync/colz/submissions"
)

func Example() {
	curator := must(nostrx.NewKeySigner(nostr.GeneratePrivateKey()))
	stranger := must(nostrx.NewKeySigner(nostr.GeneratePrivateKey()))
	manifest := colz.NewManifest("Recipes", nostrx.Npub(curator.PublicKey()), time.Now())
	manifest.Permissions.AllowSubmissions = true

	// A stranger offers a file.
	content := []byte("Flour, water, salt.\n")
	offer := submissions.Submission{
		Collection: nostrx.Address{Author: curator.PublicKey(), ID: manifest.Collection.ID},
		Created:    time.Now(),
		Changes: []submissions.Change{{
			Op: submissions.Add, Path: "bread.txt", Size: int64(len(content)), Content: content,
			Hashes: colz.Hashes{SHA256: fmt.Sprintf("%x", sha256.Sum256(content))},
		}},
	}
	received := must(submissions.Parse(sign(stranger, must(offer.Event(nil)))))
	state := submissions.Case{Manifest: manifest, Submission: received}
	fmt.Println(submissions.Judge(state).State)

	// The curator approves it into a folder.
	approval := submissions.Decision{Approved: true, Path: "baking/", Created: time.Now()}
	decision := must(submissions.ParseDecision(sign(curator, must(approval.Event(received)))))
	state.Decisions = append(state.Decisions, decision)
	for _, line := range submissions.LogLines(received, submissions.Judge(state), time.Now()) {
		fmt.Println(line.Action, line.Target)
	}
	// Output:
	// pending
	// APPROVED baking/bread.txt
	// ADDED baking/bread.txt
}

func sign(signer nostrx.Signer, ev *nostr.Event) *nostr.Event {
	return must(ev, signer.Sign(context.Background(), ev))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
