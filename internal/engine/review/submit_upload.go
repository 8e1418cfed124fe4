package review

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/keys"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/submissions"
)

const (
	uploadsAtOnce = 4
	askTime       = 10 * time.Second
	ownHostHint   = "put the files on a host of your own with --host URL"
)

// An uploader takes content to the sender's hosts, or to the collection's inbox.
// Every byte that does not travel in the event goes through put.
type uploader struct {
	*Engine
	collection *Collection
	specs      []hosts.Spec
	progress   work.Progress

	hosts  []hosts.Host
	limits inboxLimits
	meter  *work.Meter
}

func (c *uploader) open(ctx context.Context) error {
	if c.hosts != nil {
		return nil
	}
	if len(c.specs) == 0 {
		return c.findInbox(ctx)
	}
	for _, spec := range c.specs {
		if spec.Location == home.Self {
			base, err := c.home.AgentURL(ctx)
			if err != nil {
				return err
			}
			spec = hosts.Spec{Location: base}
		}
		host, err := c.home.OpenHost(spec)
		if err != nil {
			return err
		}
		if _, moves := host.(hosts.Sealer); moves || !strings.HasPrefix(host.URL(), "http") {
			return fmt.Errorf("reviewers fetch over HTTP, and %s has no such address; use a Blossom server, or a folder or bucket with --public-url", spec.Location)
		}
		if preparer, needed := host.(hosts.Preparer); needed {
			if err := preparer.Prepare(ctx); err != nil {
				return fmt.Errorf("host %s: %w", spec.Location, err)
			}
		}
		c.hosts = append(c.hosts, host)
	}
	return nil
}

func (c *uploader) findInbox(ctx context.Context) error {
	client, err := c.collection.inboxClient(ctx)
	if err != nil {
		return err
	}
	for _, url := range c.collection.inboxes(ctx) {
		asking, cancel := context.WithTimeout(ctx, askTime)
		limits, err := askInbox(asking, client, url)
		cancel()
		if err == nil {
			host, err := hosts.Open(hosts.Spec{Location: url}, hosts.Options{Client: client, Signer: c.home.Signer})
			c.hosts, c.limits = []hosts.Host{host}, limits
			return err
		}
		c.home.Log.Debug("no inbox", "url", url, "error", err)
	}
	return errors.New("that is too much to travel in the event, and no agent of the collection has an open inbox now; " + ownHostHint)
}

func (c *uploader) deliverFiles(ctx context.Context, changes []*submissions.Change, files map[string]string) error {
	if len(changes) == 0 {
		return nil
	}
	sizes := map[string]int64{}
	var total int64
	for _, change := range changes {
		sizes[files[change.Path]], total = change.Size, total+change.Size
	}
	if err := c.checkRoom(ctx, sizes); err != nil {
		return err
	}
	c.meter = c.progress.Start("Uploading", total)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(uploadsAtOnce)
	for _, change := range changes {
		group.Go(func() error {
			file, err := os.Open(files[change.Path])
			if err != nil {
				return err
			}
			defer file.Close()
			if change.URLs, err = c.put(ctx, change.Hashes.SHA256, change.Size, file); err != nil {
				return fmt.Errorf("cannot upload %s: %w", file.Name(), err)
			}
			return nil
		})
	}
	return group.Wait()
}

func (c *uploader) deliverList(ctx context.Context, list []byte) (*submissions.Blob, error) {
	blob := &submissions.Blob{SHA256: store.BlobName(list), Size: int64(len(list))}
	err := c.open(ctx)
	if err == nil {
		blob.URLs, err = c.put(ctx, blob.SHA256, blob.Size, bytes.NewReader(list))
	}
	return blob, err
}

// upload returns the URLs of a blob.
func (c *uploader) upload(ctx context.Context, sha string, size int64, content io.ReaderAt) (urls []string, err error) {
	content = meteredContent{content, c.meter, int64(len(c.hosts))}
	for _, host := range c.hosts {
		err := hosts.Persist(ctx, c.home.Patience, host.URL(), nil, func() error {
			return host.Put(ctx, hosts.Blob{SHA256: sha, Size: size, Content: content})
		})
		if refusal, refused := errors.AsType[*hosts.Refusal](err); refused && len(c.specs) == 0 && refusal.Reason != "" {
			return nil, fmt.Errorf("%s; try later, or %s", refusal.Reason, ownHostHint)
		} else if err != nil {
			return nil, err
		}
		urls = append(urls, host.URL()+"/"+sha)
	}
	return urls, nil
}

// put returns the URLs of a blob. For a private collection it uploads the blob
// encrypted, and each URL carries the key.
func (c *uploader) put(ctx context.Context, sha string, size int64, content io.ReaderAt) ([]string, error) {
	if !c.collection.Signed.Private() {
		return c.upload(ctx, sha, size, content)
	}
	encrypted, err := os.CreateTemp(c.home.CachePath(""), fsx.TempPrefix+"-")
	if err != nil {
		return nil, err
	}
	defer os.Remove(encrypted.Name())
	defer encrypted.Close()
	attachment, name := keys.NewAttachment(size), sha256.New()
	if err := attachment.Encrypt(io.MultiWriter(encrypted, name), io.NewSectionReader(content, 0, size)); err != nil {
		return nil, err
	}
	urls, err := c.upload(ctx, hex.EncodeToString(name.Sum(nil)), attachment.Size(), encrypted)
	for i, url := range urls {
		urls[i] = attachment.Link(url)
	}
	return urls, err
}

// meteredContent counts a blob once, though each host reads it.
type meteredContent struct {
	content io.ReaderAt
	meter   *work.Meter
	readers int64
}

func (m meteredContent) ReadAt(p []byte, offset int64) (int, error) {
	n, err := m.content.ReadAt(p, offset)
	m.meter.Add((int64(n) + m.readers - 1) / m.readers)
	return n, err
}
