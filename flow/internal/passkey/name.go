package passkey

import (
	"encoding/hex"
	"encoding/json"
	"slices"

	"authflow/internal/text/device"
)

// Name returns the maker of a new passkey, else the device that holds it, else "". Both are the
// browser's own word, and serve only to tell a user's passkeys apart.
func Name(response json.RawMessage, userAgent string) string {
	creation, err := parseCreation(response)
	if err != nil {
		return ""
	}
	if name := makers[hex.EncodeToString(creation.Response.AttestationObject.AuthData.AttData.AAGUID)]; name != "" {
		return name
	}
	// A security key, or a phone that scanned a code, is not the device that the browser runs on.
	if transports := creation.Raw.AttestationResponse.Transports; len(transports) > 0 && !slices.Contains(transports, "internal") {
		return ""
	}
	return device.Parse(userAgent).String()
}

// makers names the common passkey stores by their AAGUID.
var makers = map[string]string{
	"bada5566a7aa401fbd9645619a55120d": "1Password",
	"fbfc3007154e4ecc8c0b6e020557d7bd": "Apple Passwords",
	"d548826e79b4db40a3d811116f7e8349": "Bitwarden",
	"adce000235bcc60a648b0b25f1f05503": "Chrome, macOS",
	"531126d6e717415c93203d9aa6981239": "Dashlane",
	"771b48fdd3d44f749232fc157ab0507a": "Edge, macOS",
	"f38095407f1449c1a8b38f813b225541": "Enpass",
	"ea9b8d664d011d213ce4b6b48cb575d4": "Google Password Manager",
	"42b4fb4a286643b29bf76c6669c2e5d3": "Google Titan",
	"eaecdef21c3156348639f1cbd9c00a08": "KeePassDX",
	"fdb141b25d84443e8a354698c205a502": "KeePassXC",
	"0ea242b443c44a1b8b17dd6d0b6baec6": "Keeper",
	"b78a0a556ef8d246a042ba0f6d55050c": "LastPass",
	"d345266801fd4c12926c83a4204853aa": "Microsoft Password Manager",
	"b84e404815dc4dd08640f4f60813c8af": "NordPass",
	"50726f746f6e5061737350726f746f6e": "Proton Pass",
	"53414d53554e47000000000000000000": "Samsung Pass",
	"08987058cadc4b81b6e130de50dcbe96": "Windows Hello",
	"6028b017b1d44c02b4b3afcdafc96bb2": "Windows Hello",
	"9ddd1817af5a4672a2b93e3dd95000a9": "Windows Hello",
	"dd4ec289e01d41c9bb8970fa845d4bf2": "iCloud Keychain",
}
