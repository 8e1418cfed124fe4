package media

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"io"
)

const (
	// ThumbnailSide bounds the width and height of what Shrink returns.
	ThumbnailSide    = 480
	thumbnailQuality = 80

	// From these sizes on, a picture is reduced while it is read, and never held whole.
	largeJPEGSide  = 3200
	largePNGPixels = 16_000_000
	// maxReducedSide bounds what such a reading holds.
	maxReducedSide = 2048
	maxWholeBytes  = 64 << 20
)

// Shrink returns a picture as a small, upright JPEG that has none of its metadata. Memory is
// bounded: a large JPEG or PNG is reduced as it streams by, and others fail as decodeImage does.
func Shrink(ctx context.Context, source io.ReadSeeker) ([]byte, error) {
	picture, err := readReduced(ctx, source)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	size := picture.Bounds().Size()
	if max(size.X, size.Y) > ThumbnailSide {
		size = fitted(size, ThumbnailSide, ThumbnailSide)
	}
	return onWhite(resize(picture, size))
}

// BlankThumbnail stands in for a picture that cannot be read.
func BlankThumbnail() []byte {
	data, _ := onWhite(&image.Gray{Pix: []byte{0xB0}, Stride: 1, Rect: image.Rect(0, 0, 1, 1)}) // a buffer does not fail
	return data
}

func onWhite(picture image.Image) ([]byte, error) {
	opaque := image.NewRGBA(picture.Bounds())
	draw.Draw(opaque, opaque.Rect, image.NewUniform(color.White), image.Point{}, draw.Src)
	draw.Draw(opaque, opaque.Rect, picture, opaque.Rect.Min, draw.Over)
	var data bytes.Buffer
	err := jpeg.Encode(&data, opaque, &jpeg.Options{Quality: thumbnailQuality})
	return data.Bytes(), err
}

func readReduced(ctx context.Context, source io.ReadSeeker) (image.Image, error) {
	var head bytes.Buffer
	config, format, err := image.DecodeConfig(io.TeeReader(io.LimitReader(source, maxWholeBytes), &head))
	if err != nil {
		return nil, err
	}
	orientation := exifOrientation(findEXIF(format, head.Bytes()))
	if _, err := source.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	stream := bufio.NewReaderSize(untilDone{ctx, source}, 256<<10)
	var picture image.Image
	switch {
	case format == "jpeg" && max(config.Width, config.Height) >= largeJPEGSide && (config.ColorModel == color.YCbCrModel || config.ColorModel == color.GrayModel):
		picture, err = reduceJPEG(stream)
	case format == "png" && int64(config.Width)*int64(config.Height) >= largePNGPixels:
		picture, err = reducePNG(stream)
	default:
		data, err := io.ReadAll(io.LimitReader(stream, maxWholeBytes))
		if err != nil {
			return nil, err
		}
		return decodeImage(data)
	}
	if err != nil {
		return nil, err
	}
	return orient(picture, orientation), nil
}

var errDamagedPicture = errors.New("the picture is damaged")

type untilDone struct {
	ctx context.Context
	io.Reader
}

func (r untilDone) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.Reader.Read(p)
}

func divideUp(a, b int) int { return (a + b - 1) / b }
