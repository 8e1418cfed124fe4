package review

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"mime/multipart"
	"net/http"
	"strings"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/nostrx"
	"github.com/colz-sync/colz/submissions"
)

const (
	maxFormText = 8 << 10
	// formOverhead allows for the texts and the headers of the parts, which no quota counts.
	formOverhead = 64 << 10
)

// A formSending is one form on its way to becoming a submission.
type formSending struct {
	*Forms
	c      *Collection
	limits inboxLimits
	signer nostrx.Signer

	name       string
	submission submissions.Submission
}

func badForm(err error) error { return FormRefusal{http.StatusBadRequest, err.Error()} }

var errBrokeOff = FormRefusal{http.StatusBadRequest, "the upload broke off, or was not the form's; send it again"}

func (s *formSending) send(ctx context.Context, request FormRequest) error {
	if request.Size < 0 || request.Size > maxUploadSize {
		return FormRefusal{http.StatusLengthRequired, "the upload must state its length"}
	}
	size := max(0, request.Size-formOverhead)
	if over(size, s.limits.SenderSize) {
		return FormRefusal{http.StatusRequestEntityTooLarge, "the files may have at most " + plaintext.Bytes(s.limits.SenderSize) + " together"}
	}
	whole := s.limits
	whole.FileSize = 0
	if err := s.checkUpload(ctx, s.upload(""), s.home.DB, size, whole); err != nil {
		return err
	}
	leave, err := s.clients.enter(request.Client, size, s.limits.SenderSize, s.home.Now())
	if err != nil {
		return err
	}
	body := &pacedBody{body: io.LimitReader(request.Body, request.Size), setDeadline: request.SetDeadline, began: time.Now()}
	if err = s.read(ctx, multipart.NewReader(body, request.Boundary)); err == nil {
		err = s.submit(ctx)
	}
	leave(err == nil)
	return err
}

func (s *formSending) upload(sha string) inboxUpload {
	return inboxUpload{Collection: s.c.Address, Uploader: s.signer.PublicKey(), SHA256: sha}
}

func (s *formSending) read(ctx context.Context, parts *multipart.Reader) error {
	for {
		part, err := parts.NextPart()
		switch {
		case err == io.EOF: //nolint:errorlint // a body that is cut short gives a wrapped one
			return nil
		case err != nil:
			return errBrokeOff
		case part.FormName() == "message":
			s.submission.Description, err = readFormText(part, maxFormText)
		case part.FormName() == "name":
			s.name, err = readFormText(part, 4*maxNameLength)
		case part.FileName() != "":
			err = s.takeFile(ctx, part)
		}
		if err != nil {
			return err
		}
	}
}

func readFormText(part *multipart.Part, limit int) (string, error) {
	text, err := io.ReadAll(io.LimitReader(part, int64(limit)+1))
	if err != nil {
		return "", errBrokeOff
	} else if len(text) > limit {
		return "", badForm(fmt.Errorf("the %s may have at most %d bytes", part.FormName(), limit))
	}
	return strings.TrimSpace(strings.ToValidUTF8(strings.ReplaceAll(string(text), "\r\n", "\n"), "\ufffd")), nil
}

// fileNameOf undoes how browsers write a quotation mark in a name.
func fileNameOf(part *multipart.Part) string { return strings.ReplaceAll(part.FileName(), "%22", `"`) }

// takeFile only ever adds. Where the name is taken, the reviewer chooses another.
func (s *formSending) takeFile(ctx context.Context, part *multipart.Part) error {
	path := fileNameOf(part)
	if err := submissions.CheckPath(path); err != nil {
		return badForm(fmt.Errorf("a file must be renamed: %w", err))
	} else if len(s.submission.Changes) == MaxFormFiles {
		return badForm(fmt.Errorf("send at most %d files at once", MaxFormFiles))
	}
	draft, err := s.inboxStore().Create()
	if err != nil {
		return err
	}
	sha, size, err := s.receive(ctx, draft, part)
	if err != nil {
		draft.Discard()
		return err
	}
	if err := draft.Commit(); err != nil {
		return err
	}
	s.submission.Changes = append(s.submission.Changes, submissions.Change{
		Op: submissions.Add, Path: path, Size: size, Hashes: colz.Hashes{SHA256: sha}, URLs: []string{inboxURL(s.publicURL, s.c.Address) + "/" + sha},
	})
	return s.completeUpload(ctx, s.upload(sha), size)
}

func (s *formSending) receive(ctx context.Context, draft *store.BlobDraft, part *multipart.Part) (sha string, size int64, err error) {
	size, err = io.Copy(draft, io.LimitReader(part, cmp.Or(s.limits.FileSize, maxUploadSize)+1))
	switch _, diskFailed := errors.AsType[*fs.PathError](err); {
	case diskFailed:
		return "", 0, err
	case err != nil:
		return "", 0, errBrokeOff
	case size == 0:
		return "", 0, badForm(fmt.Errorf("%s is empty", fileNameOf(part)))
	}
	sha = hex.EncodeToString(draft.Sum())
	return sha, size, s.reserveUpload(ctx, s.upload(sha), size, s.limits)
}

// submit sends the submission past the same gate as any stranger's.
func (s *formSending) submit(ctx context.Context) error {
	if len(s.submission.Changes) == 0 {
		return badForm(errors.New("choose at least one file"))
	}
	s.submission.Collection, s.submission.Created = s.c.Address, time.Now()
	event, err := s.submission.Event(s.c.admins())
	if errors.Is(err, submissions.ErrTooLarge) {
		return badForm(errors.New("the message and the files' names are too long together; send fewer files"))
	} else if err != nil {
		return badForm(err)
	}
	event.Tags = append(event.Tags, nostr.Tag{formTag, "web"})
	events := []*nostr.Event{event}
	if s.name != "" {
		profile, _ := json.Marshal(map[string]string{"name": s.name}) // texts always encode
		events = append(events, &nostr.Event{Kind: nostr.KindProfileMetadata, CreatedAt: event.CreatedAt, Tags: nostr.Tags{}, Content: string(profile)})
	}
	for _, event := range events {
		if err := s.signer.Sign(ctx, event); err != nil {
			return err
		}
		if refusal := s.gate.admit(ctx, s.c, event); refusal != nil {
			_, reason, _ := strings.Cut(refusal.Error(), ": ")
			return FormRefusal{http.StatusTooManyRequests, cmp.Or(reason, refusal.Error())}
		}
	}
	defer s.home.Wake()
	err = dbx.Write(ctx, s.home.DB, func(tx *sql.Tx) (err error) {
		for _, event := range events {
			err = errors.Join(err, s.home.QueueEvent(ctx, tx, s.c.Relays(), event))
		}
		return err
	})
	if err == nil {
		if err := s.Take(context.WithoutCancel(ctx), event); err != nil {
			s.home.Log.Warn("a form's submission waits on the relay", "error", err)
		}
	}
	return err
}
