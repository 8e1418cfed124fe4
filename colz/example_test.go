package colz_test

import (
	"fmt"
	"log"

	"github.com/colz-sync/colz/colz"
)

// Compare two versions of a collection.
func Example() {
	old, err := colz.ParseTree([]byte(`{"version":"1.0","tree":[
		{"type":"file","path":"draft.txt","size":0,"hashes":{"sha256":"e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"}}
	]}`))
	if err != nil {
		log.Fatal(err)
	}
	next := old.Clone()
	next.Entries[0].Path = "final.txt"

	for _, change := range colz.Diff(old, next) {
		fmt.Println(change.Kind, change.Old.Path, "to", change.Entry.Path)
	}
	fmt.Println(colz.ArchiveName("Café Recipes", colz.NextVersion("1.4.2", true)))
	// Output:
	// renamed draft.txt to final.txt
	// cafe-recipes-v1.5.0.colz
}

func ExampleParseManifest() {
	_, err := colz.ParseManifest([]byte(`{
  "collection": {"id": "maps", "title": "Old maps",}
}`))
	fmt.Println(err)
	// Output:
	// collection.json: line 2, column 51: trailing comma: remove the comma before }
}
