package colz

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestMain(m *testing.M) {
	// A fixed seed makes property tests repeatable; -rapid.seed overrides it.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

// rewriters parse and encode each kind of file.
var rewriters = map[string]func([]byte) ([]byte, error){
	"collection": func(data []byte) ([]byte, error) {
		m, err := ParseManifest(data)
		if err != nil {
			return nil, err
		}
		return m.Clone().Encode(), nil
	},
	"tree": func(data []byte) ([]byte, error) {
		tree, err := ParseTree(data)
		if err != nil {
			return nil, err
		}
		return tree.Clone().Encode(), nil
	},
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func vectors(t testing.TB, kind, folder string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join("testdata", kind, folder, "*.json"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no vectors in %s/%s: %v", kind, folder, err)
	}
	return paths
}

func vectorName(path string) string {
	name, _, _ := strings.Cut(filepath.Base(path), ".")
	return name
}

func TestValidVectors(t *testing.T) {
	for kind, rewrite := range rewriters {
		for _, path := range vectors(t, kind, "valid") {
			want := readFile(t, filepath.Join(filepath.Dir(path), vectorName(path)+".json"))
			if got, err := rewrite(readFile(t, path)); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%s: error %v, written as\n%s", path, err, got)
			}
		}
	}
}

func TestInvalidVectors(t *testing.T) {
	for kind, rewrite := range rewriters {
		var messages map[string]string
		if err := json.Unmarshal(readFile(t, filepath.Join("testdata", kind, "errors.json")), &messages); err != nil {
			t.Fatal(err)
		}
		for _, path := range vectors(t, kind, "invalid") {
			want := messages[vectorName(path)]
			_, err := rewrite(readFile(t, path))
			if want == "" || err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), kind+".json: ") {
				t.Errorf("%s: got error %v, want %q", path, err, want)
			}
		}
	}
}

func TestRootHashVectors(t *testing.T) {
	for _, path := range vectors(t, "tree", "valid") {
		tree := parseTree(t, readFile(t, path))
		if got := tree.ComputeRootHash(); tree.RootHash != "" && got != tree.RootHash {
			t.Errorf("%s: root hash %s, want %s", path, got, tree.RootHash)
		}
	}
}

func FuzzParseManifest(f *testing.F) { fuzzRewrite(f, "collection") }
func FuzzParseTree(f *testing.F)     { fuzzRewrite(f, "tree") }

// fuzzRewrite checks that whatever is read is written as valid JSON that reads
// back the same, and that no error carries an escape sequence to the terminal.
func fuzzRewrite(f *testing.F, kind string) {
	for _, path := range vectors(f, kind, "*valid") {
		f.Add(readFile(f, path))
	}
	rewrite := rewriters[kind]
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := rewrite(data)
		if err != nil {
			if strings.ContainsAny(err.Error(), "\x1b\n\u009b") {
				t.Fatalf("error holds a control character: %q", err)
			}
			return
		}
		if second, err := rewrite(first); err != nil || !json.Valid(first) || !bytes.Equal(first, second) {
			t.Fatalf("error %v; first\n%s\nthen\n%s", err, first, second)
		}
	})
}
