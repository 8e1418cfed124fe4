package agent_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"os"

	"github.com/colz-sync/colz/agent"
)

func ExampleStart() {
	home, err := os.MkdirTemp("", "colz-home-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(home)

	running, err := agent.Start(context.Background(), agent.Options{Home: home, Listen: "127.0.0.1:0"})
	if err != nil {
		log.Fatal(err)
	}
	defer running.Close()

	response, err := http.Get(running.URL() + "/healthz")
	if err != nil {
		log.Fatal(err)
	}
	defer response.Body.Close()
	fmt.Println(response.Status)
	// Output: 200 OK
}
