package theme

import (
	"crypto/sha256"
	"encoding/hex"
	"io/fs"
	"path"
	"strings"
	"sync"
)

// Asset is a file that pages load.
type Asset struct {
	MediaType string
	Content   []byte
	// Version changes with the content, so that an address that holds it can be cached for good.
	Version string
}

func newAsset(name string, content []byte) *Asset {
	sum := sha256.Sum256(content)
	return &Asset{MediaType: mediaType(name), Content: content, Version: hex.EncodeToString(sum[:5])}
}

// mediaType returns "" for a file that is not to be served.
func mediaType(name string) string {
	switch extension := strings.ToLower(strings.TrimPrefix(path.Ext(name), ".")); extension {
	case "css":
		return "text/css; charset=utf-8"
	case "js":
		return "text/javascript; charset=utf-8"
	case "svg":
		return "image/svg+xml"
	case "jpg", "jpeg":
		return "image/jpeg"
	case "png", "gif", "webp", "avif":
		return "image/" + extension
	case "woff", "woff2":
		return "font/" + extension
	}
	return ""
}

var builtinAssets = sync.OnceValue(func() map[string]*Asset {
	assets := map[string]*Asset{}
	files, _ := fs.Glob(embedded, "assets/*") // Fails only on a malformed pattern.
	for _, file := range files {
		content, _ := embedded.ReadFile(file) // It was just listed.
		assets[path.Base(file)] = newAsset(file, content)
	}
	return assets
})
