package inbox

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/colz-sync/colz/internal/blobs"
	"github.com/colz-sync/colz/internal/blossom/auth"
	"github.com/colz-sync/colz/nostrx"
)

const maxLimitsSize = 4 << 10

// URL is a collection's inbox on the agent at base. It takes uploads as any Blossom server does.
func URL(base string, collection nostrx.Address) string {
	return strings.TrimRight(base, "/") + Route + nostrx.Address{Author: collection.Author, ID: collection.ID}.String()
}

// Ask returns the limits of the inbox at url, and fails if there is no open one.
func Ask(ctx context.Context, client *http.Client, url string) (Limits, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return Limits{}, err
	}
	response, err := client.Do(request)
	if err != nil {
		return Limits{}, err
	}
	defer response.Body.Close()
	var limits Limits
	err = json.NewDecoder(io.LimitReader(response.Body, maxLimitsSize)).Decode(&limits)
	if err != nil || response.StatusCode != http.StatusOK || limits.UploadsPerHour == 0 {
		return Limits{}, errors.New("no open inbox there")
	}
	return limits, nil
}

// A Reviewer is a transport that signs its requests to a collection's own inboxes, and no others.
type Reviewer struct {
	Inboxes            []string
	Signer             func(context.Context) (nostrx.Signer, error)
	ToInbox, Elsewhere *http.Client
}

// RoundTrip implements http.RoundTripper.
func (r Reviewer) RoundTrip(request *http.Request) (*http.Response, error) {
	ctx, sha := request.Context(), path.Base(request.URL.Path)
	if !blobs.ValidName(sha) || !slices.Contains(r.Inboxes, strings.TrimSuffix(request.URL.String(), "/"+sha)) {
		return r.Elsewhere.Transport.RoundTrip(request)
	}
	signer, err := r.Signer(ctx)
	if err != nil {
		return nil, err
	}
	token, err := auth.Grant{Verb: auth.Get, SHA256: sha, Server: request.URL.Hostname()}.Header(ctx, signer)
	if err != nil {
		return nil, err
	}
	request = request.Clone(ctx)
	request.Header.Set("Authorization", token)
	return r.ToInbox.Transport.RoundTrip(request)
}
