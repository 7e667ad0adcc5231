package theme

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
)

// MaxLogoBytes bounds a logo that is kept in the settings themselves.
const MaxLogoBytes = 256 << 10

var errNoImage = errors.New("must be a PNG, SVG, JPEG, WebP, AVIF or GIF image")

// LogoData returns an uploaded image as the data: URI that the settings hold.
func LogoData(content []byte) (string, error) {
	kind := imageType(content)
	switch {
	case len(content) > MaxLogoBytes:
		return "", fmt.Errorf("must be at most %d KiB", MaxLogoBytes>>10)
	case kind == "":
		return "", errNoImage
	}
	return "data:" + kind + ";base64," + base64.StdEncoding.EncodeToString(content), nil
}

// imageType goes by the content, since names and declared types are often wrong.
func imageType(content []byte) string {
	switch kind := http.DetectContentType(content); {
	case kind == "image/png", kind == "image/jpeg", kind == "image/gif", kind == "image/webp":
		return kind
	case len(content) > 12 && string(content[4:12]) == "ftypavif":
		return "image/avif"
	case strings.HasPrefix(kind, "text/") && bytes.Contains(content, []byte("<svg")):
		return "image/svg+xml"
	}
	return ""
}

// IsLogoFile reports whether a logo is the name of a file on the server.
func IsLogoFile(logo string) bool { return logo != "" && !isURL(logo) && !isData(logo) }

func isURL(logo string) bool { return strings.HasPrefix(logo, "https://") }

func isData(logo string) bool { return strings.HasPrefix(logo, "data:") }

// CheckLogo reports why a logo cannot be used.
func CheckLogo(logo string) error {
	switch {
	case logo == "" || isURL(logo):
		return nil
	case isData(logo):
		content, err := readLogo(logo)
		if err != nil || mediaType(logoName("logo", logo)) != imageType(content) {
			return errors.New("must be data:image/TYPE;base64, and then an image of that type")
		}
		_, err = LogoData(content)
		return err
	case strings.Contains(logo, "://") || !strings.HasPrefix(mediaType(logo), "image/"):
		return fmt.Errorf("%q must be an https URL, or a PNG, SVG, JPEG, WebP, AVIF or GIF file", logo)
	}
	file, err := os.Open(logo)
	if err != nil {
		return err
	}
	return file.Close()
}

func readLogo(logo string) ([]byte, error) {
	if !isData(logo) {
		return os.ReadFile(logo)
	}
	_, encoded, _ := strings.Cut(logo, ";base64,")
	return base64.StdEncoding.DecodeString(encoded)
}

func logoName(name, logo string) string {
	switch {
	case logo == "" || isURL(logo):
		return logo
	case isData(logo):
		kind, _, _ := strings.Cut(strings.TrimPrefix(logo, "data:image/"), ";")
		return name + "." + strings.TrimSuffix(kind, "+xml")
	}
	return name + strings.ToLower(filepath.Ext(logo))
}

// LogoURL returns the address of a logo for those who are not on a page, given that of the assets.
func LogoURL(assetsURL, logo string) string {
	if logo == "" || isURL(logo) {
		return logo
	}
	return assetsURL + logoName("logo", logo)
}
