package publish

import (
	"context"
	"fmt"

	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
)

// newsDetail is how a release tells that its feed has a new item by the curator.
const newsDetail = "news added"

// News is a curator's item for the feed, in plain text. Without a title, the first line is one.
type News struct{ Title, Text string }

// PostNews releases a version that differs from the last one only in its feed.
func (e *Engine) PostNews(ctx context.Context, folder *home.Folder, news News) (*Result, error) {
	if folder.Current == nil {
		return nil, fmt.Errorf("%s has %w; `colz publish` makes one", folder.Dir, catalog.ErrNoVersion)
	}
	return e.Amend(ctx, folder.ID, Amendment{Narrow: true, Edit: func(editor *Editor) error {
		editor.draft.news = &news
		editor.draft.details = append(editor.draft.details, newsDetail)
		return nil
	}})
}
