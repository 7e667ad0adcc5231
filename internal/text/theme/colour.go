package theme

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"html/template"
	"math"
	"strings"
)

const (
	defaultAccent = "#4f46e5"
	// readable is the contrast that WCAG AA asks of text.
	readable = 4.5
	// A button needs only to be seen against the page, since its label has a contrast of its own.
	visible = 1.5
)

// colour is red, green and blue in sRGB.
type colour [3]byte

func white() colour { return colour{255, 255, 255} }
func black() colour { return colour{} }

// The backgrounds of pages.css on which a link has the least contrast.
func lightGround() colour { return colour{0xf6, 0xf7, 0xf9} }
func darkGround() colour  { return colour{0x21, 0x23, 0x29} }

// CheckColour reports why a text is not a colour.
func CheckColour(text string) error {
	_, err := parseColour(text)
	return err
}

func parseColour(text string) (colour, error) {
	digits := strings.TrimPrefix(strings.TrimSpace(text), "#")
	if len(digits) == 3 {
		digits = string([]byte{digits[0], digits[0], digits[1], digits[1], digits[2], digits[2]})
	}
	parts, err := hex.DecodeString(digits)
	if err != nil || len(parts) != len(colour{}) {
		return colour{}, fmt.Errorf("%q is not a colour such as %q", text, defaultAccent)
	}
	return colour(parts), nil
}

func (c colour) String() string { return "#" + hex.EncodeToString(c[:]) }

// Palette is what an accent becomes in one scheme, each as #rrggbb. Ink is the text on Fill.
type Palette struct{ Fill, Hover, Ink, Link string }

// Accent returns a branding's accent, which passes CheckColour or is empty, as #rrggbb.
func Accent(text string) string { return accentOf(text).String() }

// Palettes returns the colours that pages make of a branding's accent.
func Palettes(accent string) (light, dark Palette) {
	return accentOf(accent).on(lightGround()), accentOf(accent).on(darkGround())
}

func accentOf(text string) colour {
	accent, _ := parseColour(cmp.Or(text, defaultAccent)) // It has been checked.
	return accent
}

func (c colour) on(ground colour) Palette {
	fill := c.standingOut(ground, visible)
	return Palette{fill.String(), fill.mix(fill.ink().ink(), 0.14).String(), fill.ink().String(), c.standingOut(ground, readable+1).String()}
}

// variables returns the style rules in which any accent stays legible, light and dark.
func (c colour) variables() string {
	scheme := func(ground colour) string {
		p := c.on(ground)
		return fmt.Sprintf(":root { --accent: %s; --accent-hover: %s; --on-accent: %s; --link: %s; }", p.Fill, p.Hover, p.Ink, p.Link)
	}
	return scheme(lightGround()) + "\n@media (prefers-color-scheme: dark) { " + scheme(darkGround()) + " }\n"
}

// ink returns the colour of text on c.
func (c colour) ink() colour {
	if contrast(c, white()) >= readable {
		return white()
	}
	return black()
}

// standingOut darkens or lightens c just enough to have that contrast with the ground.
func (c colour) standingOut(ground colour, least float64) colour {
	shade := c
	for share := 0.02; contrast(shade, ground) < least && share < 1; share += 0.02 {
		shade = c.mix(ground.ink(), share)
	}
	return shade
}

func (c colour) mix(other colour, share float64) colour {
	for i := range c {
		c[i] = byte(math.Round(float64(c[i])*(1-share) + float64(other[i])*share))
	}
	return c
}

// contrast and luminance are as WCAG 2 defines them.
func contrast(a, b colour) float64 {
	x, y := a.luminance()+0.05, b.luminance()+0.05
	return max(x, y) / min(x, y)
}

func (c colour) luminance() float64 {
	linear := func(part byte) float64 {
		value := float64(part) / 255
		if value <= 0.04045 {
			return value / 12.92
		}
		return math.Pow((value+0.055)/1.055, 2.4)
	}
	return 0.2126*linear(c[0]) + 0.7152*linear(c[1]) + 0.0722*linear(c[2])
}

// MailColours returns a checked accent, or the default, as a button's fill and label on white.
// They are spelled rgb(), since autofill takes six digits in a row for a code.
func MailColours(accent string) (fill, label template.CSS) {
	c := accentOf(accent)
	c = c.standingOut(white(), visible)
	return c.rgb(), c.ink().rgb()
}

func (c colour) rgb() template.CSS {
	return template.CSS(fmt.Sprintf("rgb(%d,%d,%d)", c[0], c[1], c[2])) //nolint:gosec // Three numbers.
}
