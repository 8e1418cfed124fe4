package main

import (
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	. "github.com/colz-sync/colz/internal/app/apptest"
)

func TestKilledGC(t *testing.T) {
	t.Parallel()
	crash(t, 30, func(c *crashRig) {
		// Each round leaves a version to expire, and a pack that is worth repacking.
		c.release(Files{"stays.bin": c.noise(20_000), "goes.bin": c.noise(400_000)})
		c.curator.run("retain", c.library, "--versions", "1")
		c.release(Files{"goes.bin": "gone"})
		c.kill(c.curator, c.curator.home, "gc")
		requireNewcomerGets(t, c.library, c.address)
		c.curator.run("verify", c.library)

		c.curator.run("sync")
		c.curator.run("gc")
		c.curator.run("health", "--deep", c.library)
		requireNewcomerGets(t, c.library, c.address)
	})
}

func TestGCInABucket(t *testing.T) {
	t.Parallel()
	backend := s3mem.New()
	Check(t, backend.CreateBucket("books"))
	server := httptest.NewServer(gofakes3.New(backend).Server())
	t.Cleanup(server.Close)
	curator, library, site := newStaticCurator(t), NewFolder(t, Files{"stays.bin": Noise(1, 50_000), "goes.bin": Noise(2, 600_000)}), server.URL+"/books/v"
	curator.env = []string{"AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test", "AWS_SESSION_TOKEN="}
	curator.publish(library, "--host", "s3://books/v?region=test&endpoint="+server.URL, "--public-url", site)
	Check(t, os.Remove(filepath.Join(library, "goes.bin")))
	curator.publish(library)
	curator.keepOnlyNewest(library)

	objects, err := backend.ListBucket("books", nil, gofakes3.ListBucketPage{})
	Check(t, err)
	var stored int64
	for _, object := range objects.Contents {
		stored += object.Size
	}
	RequireBetween(t, "the bucket, with the whole archive and the site", stored, 150_000, 300_000)
	requireNewcomerGets(t, library, site)
}
