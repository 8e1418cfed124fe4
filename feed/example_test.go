package feed_test

import (
	"fmt"
	"log"
	"time"

	"github.com/colz-sync/colz/feed"
)

func Example() {
	f := &feed.Feed{Title: "Maps & charts", Link: "https://maps.example/"}
	f.Add(feed.Item{
		GUID:      "urn:example:maps:1.0.0",
		Title:     "Version 1.0.0",
		HTML:      "<p>The first twelve sheets.</p>",
		Published: time.Date(2026, time.January, 31, 9, 30, 0, 0, time.UTC),
		Enclosure: &feed.Enclosure{URL: "https://maps.example/maps-v1.0.0.colz", Type: "application/zip", Length: 4096},
	})

	read, err := feed.Parse(f.Atom()) // or f.RSS()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(read.Title)
	for _, item := range read.Items {
		fmt.Println(item.Published.Format(time.DateOnly), item.Title, item.Enclosure.URL)
	}
	// Output:
	// Maps & charts
	// 2026-01-31 Version 1.0.0 https://maps.example/maps-v1.0.0.colz
}
