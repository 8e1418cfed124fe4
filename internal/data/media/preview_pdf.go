package media

import (
	"context"
	"image"
	"image/draw"
	"io"
	"strings"
	"time"

	"github.com/klippa-app/go-pdfium"
	"github.com/klippa-app/go-pdfium/requests"
	"github.com/klippa-app/go-pdfium/webassembly"
	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"

	"github.com/colz-sync/colz/internal/data/media/confine"
)

// firstPage is what PDFium makes of a file.
type firstPage struct {
	Picture *image.RGBA
	Text    string
	Pages   int
}

// pageJob's limits leave room for compiling PDFium.
var pageJob = defineJob("page", confine.Limits{CPU: 30 * time.Second, Memory: 768 << 20, Workers: 1}, renderFirstPage)

// renderers is started by a worker's first PDF.
var renderers pdfium.Pool

// startRenderers gives PDFium, which runs in WebAssembly, no access to any file.
func startRenderers(cacheDir string) (pdfium.Pool, error) {
	config := wazero.NewRuntimeConfig().WithCoreFeatures(api.CoreFeaturesV2 | experimental.CoreFeaturesExceptionHandling)
	if cache, err := wazero.NewCompilationCacheWithDir(cacheDir); err == nil {
		if pool, err := startWith(config.WithCompilationCache(cache)); err == nil {
			return pool, nil
		}
	}
	return startWith(config) // the cache is damaged, or its disk is full
}

func startWith(config wazero.RuntimeConfig) (pdfium.Pool, error) {
	return webassembly.Init(webassembly.Config{MaxTotal: 1, RuntimeConfig: config, FSConfig: wazero.NewFSConfig(), Stdout: io.Discard, Stderr: io.Discard})
}

func renderFirstPage(content *io.SectionReader, cacheDir string) (first firstPage, err error) {
	if renderers == nil {
		if renderers, err = startRenderers(cacheDir); err != nil {
			return first, err
		}
	}
	renderer, err := renderers.GetInstanceWithContext(context.Background())
	if err != nil {
		return first, err
	}
	defer renderer.Close()
	opened, err := renderer.OpenDocument(&requests.OpenDocument{FileReader: content, FileReaderSize: content.Size()})
	if err != nil {
		return first, err
	}
	count, err := renderer.FPDF_GetPageCount(&requests.FPDF_GetPageCount{Document: opened.Document})
	if err != nil {
		return first, err
	}
	page := func(i int) requests.Page {
		return requests.Page{ByIndex: &requests.PageByIndex{Document: opened.Document, Index: i}}
	}
	rendered, err := renderer.RenderPageInPixels(&requests.RenderPageInPixels{Page: page(0), Width: maxImageSide, Height: maxImageSide})
	if err != nil {
		return first, err
	}
	defer rendered.Cleanup()
	drawn := rendered.Result.RenderedImage
	first.Pages, first.Picture = count.PageCount, image.NewRGBA(drawn.Bounds())
	draw.Draw(first.Picture, drawn.Bounds(), image.White, image.Point{}, draw.Src)
	draw.Draw(first.Picture, drawn.Bounds(), drawn, drawn.Bounds().Min, draw.Over)
	first.Text, err = opening(first.Pages, func(i int) (string, error) {
		text, err := renderer.GetPageText(&requests.GetPageText{Page: page(i)})
		if err != nil {
			return "", err
		}
		// PDFium marks a hyphen at a line's end with a control character.
		return strings.NewReplacer("\r\n", "\n", "\x02", "", "\ufffe", "").Replace(text.Text), nil
	})
	return first, err
}
