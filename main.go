// Authflow is a stateless authentication server.
package main

import (
	"os"

	"authflow/internal/cli"
	_ "authflow/internal/process/boot"
)

func main() { os.Exit(cli.Main()) }
