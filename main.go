// Authflow is a stateless authentication server.
package main

import (
	"os"

	"authflow/internal/cli"
)

func main() { os.Exit(cli.Main()) }
