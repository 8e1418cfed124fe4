// Package media looks into untrusted files: it tells their types, reads what they say of
// themselves, makes thumbnails and previews, and reads the words of HTML.
package media

import (
	"path"
	"strings"
)

var extensions = map[string]string{
	"image/avif": "avif", "image/bmp": "bmp", "image/gif": "gif", "image/heic": "heic", "image/jpeg": "jpg jpeg",
	"image/png": "png", "image/svg+xml": "svg", "image/tiff": "tif tiff", "image/webp": "webp",

	"audio/aac": "aac", "audio/flac": "flac", "audio/mp4": "m4a m4b", "audio/mpeg": "mp3",
	"audio/ogg": "ogg oga opus", "audio/wav": "wav",

	"video/mp4": "mp4 m4v", "video/ogg": "ogv", "video/quicktime": "mov", "video/webm": "webm",
	"video/x-matroska": "mkv", "video/x-msvideo": "avi",

	"text/css": "css", "text/csv": "csv", "text/html": "html htm xhtml", "text/javascript": "js mjs",
	"text/markdown": "md markdown", "text/vtt": "vtt", "text/xml": "xml xsl rss atom opml gpx",
	"text/plain": "txt text log nfo srt tsv rst tex bib ini cfg conf toml yaml yml magnet sh c h cpp go py rs java sql",

	"application/epub+zip": "epub", "application/gzip": "gz tgz", "application/json": "json",
	"application/pdf": "pdf", "application/zip": "zip colz",
}

var byExtension = func() map[string]string {
	types := map[string]string{}
	for mimeType, list := range extensions {
		for _, extension := range strings.Fields(list) {
			types["."+extension] = mimeType
		}
	}
	return types
}()

// TypeOf returns the MIME type for a slash-separated path, or "" if it knows none. Unlike package
// mime, it answers alike on every machine.
func TypeOf(name string) string {
	return byExtension[strings.ToLower(path.Ext(name))]
}
