package hosts

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"mime"
	"net/http"
	"net/url"
	"path"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

const (
	blobCaching = "public, max-age=31536000, immutable"
	fileCaching = "public, max-age=60"
	// instanceRole, as ?credentials=, lets us ask the cloud's metadata service for keys.
	instanceRole = "instance-role"
	bucketTries  = 3
	// maxSinglePut is S3's limit. One request leaves no unfinished parts to pay for.
	maxSinglePut = 5 << 30
)

// A bucket is an S3-compatible host.
type bucket struct {
	client            *minio.Client
	name, prefix, url string
	judge             forbiddenJudge
}

func openBucket(spec Spec, client *http.Client) (Host, error) {
	location, err := url.Parse(spec.Location)
	if err != nil {
		return nil, err
	}
	endpoint, err := url.Parse(bucketEndpoint(location))
	if err != nil {
		return nil, err
	}
	sources := []credentials.Provider{&credentials.EnvAWS{}, &credentials.EnvMinio{}, &credentials.FileAWSCredentials{Profile: location.Query().Get("profile")}}
	if location.Query().Get("credentials") == instanceRole {
		sources = []credentials.Provider{&credentials.IAM{}}
	}
	s3, err := minio.New(endpoint.Host, &minio.Options{
		Creds:      credentials.NewChainCredentials(sources),
		Secure:     endpoint.Scheme != "http",
		Region:     cmp.Or(location.Query().Get("region"), BucketEnvironment().Get("region")),
		Transport:  client.Transport,
		MaxRetries: bucketTries,
	})
	if err != nil {
		return nil, fmt.Errorf("bucket %s: %w", location.Host, err)
	}
	return &bucket{client: s3, name: location.Host, prefix: strings.Trim(location.Path, "/"), url: spec.PublicURL}, nil
}

func (b *bucket) URL() string { return b.url }

func (b *bucket) Has(ctx context.Context, sha string) (bool, error) { return b.judge.has(ctx, b, sha) }

func (b *bucket) lookUp(ctx context.Context, sha string) (bool, error) {
	if err := checkBlobName(sha); err != nil {
		return false, err
	}
	_, err := b.client.StatObject(ctx, b.name, path.Join(b.prefix, sha), minio.StatObjectOptions{})
	if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
		return false, nil
	}
	return err == nil, b.explain(err)
}

func (b *bucket) Put(ctx context.Context, blob Blob) error {
	return b.putChecked(ctx, blob.SHA256, blob)
}

func (b *bucket) PutContent(ctx context.Context, name string, content Blob) error {
	if err := checkFileName(name); err != nil {
		return err
	}
	return b.putChecked(ctx, name, content)
}

// A bucket takes any bytes under any name, and caches keep them for a year.
func (b *bucket) putChecked(ctx context.Context, name string, content Blob) error {
	if err := content.copyTo(io.Discard); err != nil {
		return err
	}
	return b.put(ctx, name, content, blobCaching)
}

func (b *bucket) ListFiles(ctx context.Context, folder string) (map[string]int64, error) {
	if err := checkFileName(folder); err != nil {
		return nil, err
	}
	prefix, sizes := path.Join(b.prefix, folder)+"/", map[string]int64{}
	for object := range b.client.ListObjectsIter(ctx, b.name, minio.ListObjectsOptions{Prefix: prefix}) {
		if object.Err != nil {
			return nil, b.explain(object.Err)
		}
		if name := strings.TrimPrefix(object.Key, prefix); name != "" && !strings.Contains(name, "/") {
			sizes[name] = object.Size
		}
	}
	return sizes, ctx.Err()
}

func (b *bucket) PutFile(ctx context.Context, name, contentType string, data []byte) error {
	if err := checkFileName(name); err != nil {
		return err
	}
	return b.put(ctx, name, Blob{Size: int64(len(data)), Type: contentType, Content: bytes.NewReader(data)}, fileCaching)
}

func (b *bucket) ReadFile(ctx context.Context, name string) ([]byte, error) {
	if err := checkFileName(name); err != nil {
		return nil, err
	}
	object, err := b.client.GetObject(ctx, b.name, path.Join(b.prefix, name), minio.GetObjectOptions{})
	if err != nil {
		return nil, b.explain(err)
	}
	defer object.Close()
	data, err := io.ReadAll(io.LimitReader(object, maxFileRead))
	if err == nil {
		b.judge.readable.Store(true)
		return data, nil
	}
	// minio makes up a code for an answer that is not S3's, such as a proxy's 404.
	answer := minio.ToErrorResponse(err)
	switch err = b.explain(err); {
	case answer.XMLName.Local == "":
	case answer.Code == minio.NoSuchKey:
		err = nil
	case answer.Code == minio.AccessDenied:
		err = b.judge.unlessMissing(ctx, b, err)
	}
	return nil, cmp.Or(err, fmt.Errorf("%s: %w", name, fs.ErrNotExist))
}

func (b *bucket) Delete(ctx context.Context, sha string) error {
	if err := checkBlobName(sha); err != nil {
		return err
	}
	return b.remove(ctx, sha)
}

func (b *bucket) DeleteFile(ctx context.Context, name string) error {
	if err := checkFileName(name); err != nil {
		return err
	}
	return b.remove(ctx, name)
}

func (b *bucket) put(ctx context.Context, name string, content Blob, caching string) error {
	var disposition string
	if content.SaveAs != "" {
		disposition = mime.FormatMediaType("attachment", map[string]string{"filename": content.SaveAs})
	}
	_, err := b.client.PutObject(ctx, b.name, path.Join(b.prefix, name), content.reader(), content.Size, minio.PutObjectOptions{
		ContentType:        content.contentType(),
		ContentDisposition: disposition,
		CacheControl:       caching,
		DisableMultipart:   content.Size <= maxSinglePut,
		// Every S3 server checks an MD5; not all know the signed streaming encoding.
		SendContentMd5:       true,
		DisableContentSha256: true,
	})
	return b.explain(err)
}

func (b *bucket) remove(ctx context.Context, name string) error {
	err := b.client.RemoveObject(ctx, b.name, path.Join(b.prefix, name), minio.RemoveObjectOptions{})
	if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
		return nil
	}
	return b.explain(err)
}

func (b *bucket) explain(err error) error {
	if err == nil {
		return nil
	}
	if answer, ok := errors.AsType[minio.ErrorResponse](err); ok && answer.StatusCode != 0 {
		err = &Refusal{Status: answer.StatusCode, Reason: plainReason(answer.Code + ": " + answer.Message)}
	}
	if hasStatus(err, http.StatusUnauthorized, http.StatusForbidden) {
		return fmt.Errorf("bucket %s: %w (keys come from AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or ~/.aws/credentials)", b.name, err)
	}
	return fmt.Errorf("bucket %s: %w", b.name, err)
}
