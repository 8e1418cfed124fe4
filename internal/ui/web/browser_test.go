package web

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/png"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/feature/library"
)

func startChromium(t *testing.T) context.Context {
	program, err := exec.LookPath("chromium")
	if err != nil || testing.Short() {
		t.Skip("needs chromium, and is not short")
	}
	ctx, stop := context.WithTimeout(context.WithoutCancel(t.Context()), 3*time.Minute)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(program), chromedp.DisableGPU, chromedp.StartTimeout(2*time.Minute),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("autoplay-policy", "no-user-gesture-required"),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	return ctx
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func evaluate[T any](ctx context.Context, t *testing.T, page, expression string) T {
	t.Helper()
	must(t, chromedp.Do(ctx, chromedp.Navigate(page)))
	result, err := chromedp.Run(ctx, chromedp.Evaluate[T](expression))
	must(t, err)
	return result
}

// withoutHeaders drops layers of defence, to show that each of the others holds alone.
type withoutHeaders struct {
	http.ResponseWriter
	names []string
}

func (w withoutHeaders) WriteHeader(status int) {
	for _, name := range w.names {
		w.Header().Del(name)
	}
	w.ResponseWriter.WriteHeader(status)
}

// 8,000 one-byte samples in a WAV container.
var oneSecondOfSilence = "RIFF\x64\x1f\x00\x00WAVEfmt \x10\x00\x00\x00\x01\x00\x01\x00\x40\x1f\x00\x00\x40\x1f\x00\x00\x01\x00\x08\x00" +
	"data\x40\x1f\x00\x00" + strings.Repeat("\x80", 8000)

func TestInChromium(t *testing.T) {
	var outsideRequests, pictureRequests atomic.Int32
	outside := serve(t, func(http.ResponseWriter, *http.Request) { outsideRequests.Add(1) })
	var picture bytes.Buffer
	must(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 900, 8))))
	const script = `<script>window.planted = true</script>`
	long := strings.Repeat("long", 30)

	lib := newFolders(t)
	f := lib.add(long, library.Published, map[string]string{
		"README.md":    fmt.Sprintf("%s\n\n![](%s/a.png) ![](wide.png) ![](planted.svg)\n\n    %s", script, outside, long),
		"planted.svg":  `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9">` + script + `</svg>`,
		"planted.html": "<!doctype html>" + script, "planted.xml": `<html xmlns="http://www.w3.org/1999/xhtml">` + script + `</html>`,
		"wide.png": picture.String(), long + ".txt": long, "silence.wav": oneSecondOfSilence,
	})
	mature := lib.add("Figures", library.Published, map[string]string{"README.md": "![](figure.png)", "figure.png": picture.String()})
	mature.info.Manifest.Metadata.MatureContent = true
	mature.info.Manifest.Thumbnails = []colz.Thumbnail{{Path: "figure.png"}}
	hidden := lib.add("Diary", library.Published, note)
	hidden.info.Private = true
	shelf := lib.addMedia(fmt.Sprintf(`%s<img src="%s/a.png" onerror="window.planted = true"/><link rel="stylesheet" href="%[2]s"/><p>%s</p>`, script, outside, long))
	handler := lib.client(Options{}).handler
	site := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "figure.png") {
			pictureRequests.Add(1)
		}
		handler.ServeHTTP(withoutHeaders{w, r.URL.Query()["without"]}, r)
	})
	ctx := startChromium(t)

	t.Run("planted files run no script", func(t *testing.T) {
		const opened = "?without=Content-Disposition"
		for target, runs := range map[string]bool{
			"": false, "browse/planted.html": false, "browse/planted.svg": false,
			"files/planted.html" + opened: false, "files/planted.svg" + opened: false, "files/planted.xml" + opened: false,
			"files/planted.html" + opened + "&without=Content-Security-Policy": false,
			"files/planted.svg" + opened + "&without=Content-Security-Policy":  true, // so the test can fail
		} {
			if ran := evaluate[bool](ctx, t, site+f.url(target), `window.planted === true`); ran != runs {
				t.Errorf("%s: script ran is %t", target, ran)
			}
		}
	})
	t.Run("pages are styled and fit a phone", func(t *testing.T) {
		must(t, chromedp.Do(ctx, chromedp.EmulateViewport(340, 700)))
		for _, target := range []string{"/", "/search?q=long", f.url(""), f.url("browse/wide.png"), f.url("browse/" + long + ".txt"), f.url("versions"),
			shelf.url(""), shelf.url("browse/album"), shelf.url("browse/" + emma + ".epub"), shelf.url("read/" + emma + ".epub")} {
			if !evaluate[bool](ctx, t, site+target, `getComputedStyle(document.body).display == "flex" && document.documentElement.scrollWidth <= innerWidth`) {
				t.Errorf("%s has no style, or is too wide", target)
			}
		}
	})
	t.Run("only wanted pictures are fetched", func(t *testing.T) {
		const width = `document.querySelector("img")?.naturalWidth ?? 0`
		if evaluate[int](ctx, t, site+f.url("browse/planted.svg"), width) != 9 {
			t.Error("an SVG has no preview")
		}
		if evaluate[int](ctx, t, site+mature.url(""), width) != 0 || pictureRequests.Load()+outsideRequests.Load() > 0 {
			t.Errorf("%d mature and %d outside pictures were fetched", pictureRequests.Load(), outsideRequests.Load())
		}
		if evaluate[int](ctx, t, site+mature.url("?pictures=show"), width) != 900 {
			t.Error("pictures stay hidden after asking")
		}
	})
	t.Run("a player can seek", func(t *testing.T) {
		must(t, chromedp.Do(ctx, chromedp.Navigate(site+f.url("browse/silence.wav"))))
		seconds, err := chromedp.Run(ctx, chromedp.Evaluate[float64](`new Promise((resolve, reject) => {
			const audio = document.querySelector("audio")
			audio.onloadedmetadata = () => resolve(audio.seekable.end(0))
			audio.onerror = reject
			audio.load()
		})`, chromedp.EvalAwaitPromise))
		if err != nil || seconds != 1 {
			t.Errorf("seekable for %v s: %v", seconds, err)
		}
	})
	t.Run("a book runs no script and loads nothing", func(t *testing.T) {
		if evaluate[bool](ctx, t, site+shelf.url("read/"+emma+".epub"), `window.planted === true`) || outsideRequests.Load() > 0 {
			t.Error("it did")
		}
	})
	t.Run("an album plays through", func(t *testing.T) {
		must(t, chromedp.Do(ctx, chromedp.Navigate(site+shelf.url("browse/album"))))
		second, err := chromedp.Run(ctx, chromedp.Evaluate[string](`new Promise(resolve => {
			const audio = document.querySelector("audio"), first = audio.src
			audio.addEventListener("play", () => audio.src != first && resolve(document.querySelector("[data-playing] a").textContent))
			document.querySelector("[data-source] a").click()
		})`, chromedp.EvalAwaitPromise))
		if err != nil || second != "Finale" {
			t.Errorf("the second track is %q: %v", second, err)
		}
	})
	t.Run("the token leaves the address bar", func(t *testing.T) {
		if got := evaluate[string](ctx, t, site+hidden.url(withToken), `document.title + location.search`); got != "Diary" {
			t.Errorf("title and query are %q", got)
		}
	})
}
