// Package limit holds the sizes that a user may reach, whether through a flow, the admin API or an import.
//
// A user is read whole at each login, and names and groups travel in tokens, which must stay small.
package limit

// Texts are measured in bytes.
const (
	NameBytes = 256
	// ClaimBytes bounds a claim of the profile other than a name.
	ClaimBytes = 1024
	Groups     = 100
	GroupBytes = 128
	// CustomBytes bounds the names and values of all custom attributes together.
	CustomBytes = 32 << 10
	// JSONDepth bounds the nesting of a request, and so of the attributes in it.
	JSONDepth = 32
)
