//go:build !unix

package owner

import "io/fs"

// Outside Unix a file inherits its folder's access list.
func accountOf(fs.FileInfo) Account { return Account{} }
