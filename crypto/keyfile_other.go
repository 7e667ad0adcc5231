//go:build !unix

package crypto

import "os"

// Outside Unix a file inherits its directory's access list, and a directory cannot be synced.

func copyOwner(*os.File, string) error { return nil }

func syncDir(string) error { return nil }
