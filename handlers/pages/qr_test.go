package pages

import (
	"image"
	"image/color"
	"regexp"
	"strconv"
	"testing"

	"github.com/boombuler/barcode/qr"
)

func TestThePathDrawsTheQRCode(t *testing.T) {
	const uri = "otpauth://totp/Acme:jo@example.com?issuer=Acme&secret=ARAQMQXVDYPRIEG4IIFMMMQT4PGPTBQ5"
	size, path := drawQR(uri)
	drawn, pen := map[image.Point]bool{}, image.Point{}
	for _, command := range regexp.MustCompile(`([Mmh])(\d+)(?: (\d+))?`).FindAllStringSubmatch(path, -1) {
		x, _ := strconv.Atoi(command[2])
		y, _ := strconv.Atoi(command[3])
		switch command[1] {
		case "M":
			pen = image.Pt(x, y)
		case "m":
			pen = pen.Add(image.Pt(x, y))
		default:
			for range x {
				drawn[pen] = true
				pen.X++
			}
		}
	}
	code, err := qr.Encode(uri, qr.M, qr.Auto)
	if err != nil || size != code.Bounds().Dx()+8 {
		t.Fatalf("the picture is %d wide: %v", size, err)
	}
	for i := range size * size {
		at := image.Pt(i%size, i/size)
		module := at.Sub(image.Pt(4, 4))
		if want := module.In(code.Bounds()) && code.At(module.X, module.Y) == color.Black; drawn[at] != want {
			t.Fatalf("the module at %v is wrong", module)
		}
	}
}
