package db_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/colz-sync/colz/db"
)

func ExampleOpen() {
	home, err := os.MkdirTemp("", "colz-home-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(home)

	ctx := context.Background()
	database, err := db.Open(ctx, filepath.Join(home, "colz.db"))
	if err != nil {
		log.Fatal(err)
	}
	defer database.Close()

	var folders int
	if err := database.QueryRowContext(ctx, "SELECT count(*) FROM folders").Scan(&folders); err != nil {
		log.Fatal(err)
	}
	fmt.Println(folders, "folders")
	// Output: 0 folders
}
