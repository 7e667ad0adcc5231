package importer

import (
	"slices"
	"strconv"
	"strings"
)

// The positions in Firebase's CSV, which has no header.
const (
	firebaseID = iota
	firebaseEmail
	firebaseVerified
	firebaseHash
	firebaseSalt
	firebaseName
	firebasePhoto

	firebaseCreatedAt  = 23
	firebaseSignedInAt = 24
	firebasePhone      = 25
	firebaseDisabled   = 26
	firebaseClaims     = 27
	firebaseWidth      = 36
)

// firebaseProviders each have four cells from their position: ID, email, name and photo.
var firebaseProviders = []struct {
	name     string
	position int
	numeric  bool
}{{"google", 7, true}, {"facebook", 11, true}, {"twitter", 15, true}, {"github", 19, true}, {"apple", 28, false}, {"microsoft", 32, false}}

func isFirebaseRow(cells []string) bool {
	if len(cells) <= firebaseSalt || cells[firebaseID] == "" || cells[firebaseVerified] == "" {
		return false
	}
	_, isFlag := parseFlag(cells[firebaseVerified])
	return isFlag && (cells[firebaseEmail] == "" || strings.Contains(cells[firebaseEmail], "@"))
}

func (d *draft) fromFirebaseCSV(cells []string) {
	cells = append(cells, make([]string, max(0, firebaseWidth-len(cells)))...)
	tries := 200
	if mended := rejoinPhotos(cells, 0, &tries); mended != nil {
		cells = mended
	}
	if !isBlank(cells[firebaseWidth:]) {
		d.warn("cells after the Microsoft account were not imported; the JSON export has every linked account")
	}
	verified, verifiedOK := parseFlag(cells[firebaseVerified])
	disabled, disabledOK := parseFlag(cells[firebaseDisabled])
	if !verifiedOK || !disabledOK {
		d.failf("cell %d or %d is neither true nor false", firebaseVerified+1, firebaseDisabled+1)
	}
	if !fitsFirebase(firebaseClaims, cells) {
		d.failf("the row's cells have slipped, as an unquoted comma makes them; the JSON export has no such fault")
	}
	f := firebaseUser{
		ID: cells[firebaseID], Email: cells[firebaseEmail], EmailVerified: flag(verified), Hash: cells[firebaseHash],
		Salt: cells[firebaseSalt], Name: cells[firebaseName], Photo: cells[firebasePhoto], Phone: cells[firebasePhone],
		Disabled: flag(disabled), CreatedAt: text(cells[firebaseCreatedAt]), Claims: text(cells[firebaseClaims]),
	}
	for _, provider := range firebaseProviders {
		if !fitsFirebase(provider.position, cells) {
			d.failf("a spreadsheet or a stray comma has changed the ID of the %s account; import the JSON export instead", provider.name)
		}
		if account := cells[provider.position:]; account[0] != "" {
			f.Accounts = append(f.Accounts, firebaseAccount{Provider: provider.name, Subject: account[0], Email: account[1]})
		}
	}
	d.run.note("Firebase's CSV does not say who has a second factor, so none was imported")
	d.fromFirebase(&f)
}

// rejoinPhotos mends the photos' addresses, whose commas Firebase does not quote. It joins as few
// cells as let all the others from a position on fit their places, and returns nil if none do.
func rejoinPhotos(cells []string, from int, tries *int) []string {
	for i := from; i < firebaseWidth; i++ {
		if !fitsFirebase(i, cells) {
			return nil
		}
		if !isFirebasePhoto(i) || !strings.Contains(cells[i], ":") {
			continue
		}
		for ; *tries > 0; *tries-- {
			if mended := rejoinPhotos(cells, i+1, tries); mended != nil || cells[i+1] == "" {
				return mended
			}
			cells = slices.Concat(cells[:i], []string{cells[i] + "," + cells[i+1]}, cells[i+2:], []string{""})
		}
		return nil
	}
	return cells
}

func isFirebasePhoto(position int) bool {
	for _, provider := range firebaseProviders {
		if position == provider.position+3 {
			return position+1 < firebaseWidth
		}
	}
	return position == firebasePhoto
}

// fitsFirebase reports whether a cell could be what its position holds.
func fitsFirebase(position int, cells []string) bool {
	cell := cells[position]
	if cell == "" {
		return true
	}
	switch position {
	case firebaseCreatedAt, firebaseSignedInAt:
		const firstMillis = 1e12
		millis, err := strconv.ParseFloat(cell, 64)
		return err == nil && millis >= firstMillis && cell[0] != '+' && cells[firebaseCreatedAt] != ""
	case firebasePhone:
		return cell[0] == '+' || isDigits(cell) && (cells[firebaseCreatedAt] != "" || cells[firebaseSignedInAt] == "")
	case firebaseDisabled:
		_, isFlag := parseFlag(cell)
		return isFlag
	case firebaseClaims:
		return cell[0] == '{'
	}
	for _, provider := range firebaseProviders {
		switch position - provider.position {
		case 0:
			_, isFlag := parseFlag(cell)
			return isDigits(cell) || !provider.numeric && !isFlag && cell[0] != '{'
		case 1:
			return strings.Contains(cell, "@")
		case 2, 3:
			return cells[provider.position] != ""
		}
	}
	return true
}
