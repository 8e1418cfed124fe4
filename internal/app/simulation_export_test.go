package app

import (
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/internal/home"
)

// FormsOf returns the forms that the home's agent would serve at url.
func FormsOf(a *App, url string) *review.Forms {
	return a.review.NewGate(func(string) bool { return true }).NewForms(url)
}

// HomeOf lets the simulation see what a home has recorded, without opening it a second time.
func HomeOf(a *App) *home.Home { return a.home }
