package media

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"os/exec"
	"slices"
	"testing"
)

// quarters is red, green, blue and white, with grain.
func quarters(width, height int) *image.RGBA {
	picture := photo(width, height)
	for i, c := range []color.NRGBA{{255, 0, 0, 230}, {0, 255, 0, 230}, {0, 0, 255, 230}, {255, 255, 255, 230}} {
		corner := image.Pt(i%2*width/2, i/2*height/2)
		draw.Draw(picture, image.Rect(0, 0, width/2+1, height/2+1).Add(corner), image.NewUniform(c), image.Point{}, draw.Over)
	}
	return picture
}

// distance is the mean difference of two pictures' channels, out of 255, at a common small size.
func distance(a, b image.Image) (mean float64) {
	small, other := resize(a, image.Pt(8, 8)), resize(b, image.Pt(8, 8))
	for i, value := range small.Pix {
		mean += float64(max(value, other.Pix[i])-min(value, other.Pix[i])) / float64(len(small.Pix))
	}
	return mean
}

func converted(to draw.Image, from image.Image) image.Image {
	draw.Draw(to, to.Bounds(), from, image.Point{}, draw.Src)
	return to
}

func TestReducingAgreesWithDecoding(t *testing.T) {
	t.Parallel()
	source := quarters(2*maxReducedSide+8, 64)
	area := source.Rect
	for name, picture := range map[string]image.Image{
		"jpeg": source, "jpeg grey": converted(image.NewGray(area), source),
		"png": source, "png 16 bits": converted(image.NewGray16(area), source),
		"png 2 bits": converted(image.NewPaletted(area, color.Palette{color.White, color.Black, color.RGBA{255, 0, 0, 255}, color.Transparent}), source),
	} {
		format, reduce := "png", reducePNG
		if name[0] == 'j' {
			format, reduce = "jpeg", reduceJPEG
		}
		data := file(t, format, picture)
		reduced, err := reduce(bufio.NewReader(bytes.NewReader(data)))
		if err != nil {
			t.Fatal(name, err)
		}
		if off := distance(reduced, picture); off > 6 || reduced.Bounds().Dx() > maxReducedSide {
			t.Errorf("%s: %v pixels, off by %.1f", name, reduced.Bounds(), off)
		}
		if _, err := reduce(bufio.NewReader(bytes.NewReader(data[:len(data)/2]))); err == nil {
			t.Errorf("%s: half a file passes for a picture", name)
		}
	}
}

func TestReducingReadsProgressiveScansAndRestarts(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("jpegtran"); err != nil {
		t.Skip("jpegtran is not installed")
	}
	source := quarters(333, 250)
	for _, options := range [][]string{{"-progressive"}, {"-restart", "7B", "-optimize"}, {"-progressive", "-restart", "1"}} {
		command := exec.Command("jpegtran", options...)
		command.Stdin = bytes.NewReader(file(t, "jpeg", source))
		data, err := command.Output()
		if err != nil {
			t.Fatal(err)
		}
		if reduced, err := reduceJPEG(bufio.NewReader(bytes.NewReader(data))); err != nil || distance(reduced, source) > 12 {
			t.Errorf("%s: the picture differs (%v)", options, err)
		}
	}
}

func TestShrinkTurnsUprightAndDropsEXIF(t *testing.T) {
	t.Parallel()
	for _, width := range []int{1000, largeJPEGSide} {
		exif := append(tiff(6), "48.8583N"...)
		stored := quarters(width, width/10)
		small, err := Shrink(t.Context(), bytes.NewReader(slices.Insert(file(t, "jpeg", stored), 2,
			slices.Concat([]byte{0xFF, 0xE1, 0, byte(8 + len(exif))}, []byte(exifPrefix), exif)...)))
		if err != nil {
			t.Fatal(err)
		}
		picture, err := jpeg.Decode(bytes.NewReader(small))
		if err != nil || picture.Bounds().Dy() > ThumbnailSide || picture.Bounds().Dy() < 400 || distance(picture, orient(stored, 6)) > 8 {
			t.Errorf("%d pixels became %v (%v)", width, picture.Bounds(), err)
		}
		if bytes.Contains(small, []byte("48.8583N")) || findEXIF("jpeg", small) != nil {
			t.Error("the thumbnail has EXIF data")
		}
	}
}

func TestShrinkTakesWhatIsTooLargeToDecode(t *testing.T) {
	t.Parallel()
	const side = 10_000 // of one bit each
	var rows bytes.Buffer
	deflater, _ := zlib.NewWriterLevel(&rows, zlib.BestSpeed)
	_, _ = deflater.Write(make([]byte, side*(1+side/8)))
	_ = deflater.Close()
	header := append(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, side), side), 1, 0, 0, 0, 0)
	data := slices.Concat([]byte(pngSignature), pngChunk("IHDR", header), pngChunk("IDAT", rows.Bytes()[:99]), pngChunk("IDAT", rows.Bytes()[99:]), pngChunk("IEND", nil))
	if _, err := decodeImage(data); err == nil {
		t.Error("it is not too large")
	}
	if _, err := Shrink(t.Context(), bytes.NewReader(data)); err != nil {
		t.Error(err)
	}
}

func FuzzReducersSurviveDamage(f *testing.F) {
	f.Add(file(f, "jpeg", quarters(24, 24)))
	f.Add(file(f, "png", quarters(6, 6)))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, format, _ := image.DecodeConfig(bytes.NewReader(data))
		reduce := reduceJPEG
		if format == "png" {
			reduce = reducePNG
		}
		if picture, err := reduce(bufio.NewReader(bytes.NewReader(data))); err == nil && (picture.Bounds().Empty() || picture.Bounds().Dx() > maxReducedSide) {
			t.Errorf("the result has %v pixels", picture.Bounds())
		}
	})
}
