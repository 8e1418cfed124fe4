package media

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/bep/imagemeta"

	"github.com/colz-sync/colz/internal/data/media/about"
)

// pictureFacts asks for three tags by name, so that no place, person or serial number is copied.
func pictureFacts(kind imagemeta.ImageFormat) func(*io.SectionReader) (about.Facts, error) {
	return func(content *io.SectionReader) (about.Facts, error) {
		tags := map[string]string{"Orientation": "", "DateTimeOriginal": "", "CreateDate": ""}
		result, err := imagemeta.Decode(imagemeta.Options{
			R: content, ImageFormat: kind, Sources: imagemeta.EXIF | imagemeta.CONFIG,
			ShouldHandleTag: func(tag imagemeta.TagInfo) bool {
				_, wanted := tags[tag.Tag]
				return wanted && strings.HasPrefix(tag.Namespace, "IFD0")
			},
			HandleTag: func(tag imagemeta.TagInfo) error {
				tags[tag.Tag] = fmt.Sprint(tag.Value)
				return nil
			},
		})
		f := about.Facts{Width: result.ImageConfig.Width, Height: result.ImageConfig.Height}
		// The library has turned the size of a HEIF or AVIF picture already.
		if turn := tags["Orientation"]; turn >= "5" && turn <= "8" && kind != imagemeta.HEIF && kind != imagemeta.AVIF {
			f.Width, f.Height = f.Height, f.Width
		}
		day, clock, _ := strings.Cut(cmp.Or(tags["DateTimeOriginal"], tags["CreateDate"]), " ")
		f.Date = strings.ReplaceAll(day, ":", "-") + "T" + clock
		return f, err
	}
}
