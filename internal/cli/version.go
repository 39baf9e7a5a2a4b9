package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/starling-graph/starling/snapshot"
)

// A release sets these with -ldflags -X. Other builds take them from the Go toolchain.
var version, commit string

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version, commit and store format",
		Example: "  starling version",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			release, revision := buildVersion()
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "starling %s\ncommit %s\nstore format %d\nbuilt with %s for %s/%s\n",
				release, revision, snapshot.FormatVersion, runtime.Version(), runtime.GOOS, runtime.GOARCH)
			return err
		},
	}
}

func buildVersion() (release, revision string) {
	release, revision = version, commit
	if info, ok := debug.ReadBuildInfo(); ok {
		release = cmp.Or(release, info.Main.Version)
		for _, s := range info.Settings {
			if s.Key == "vcs.revision" {
				revision = cmp.Or(revision, s.Value)
			}
		}
	}
	return cmp.Or(release, "(devel)"), cmp.Or(revision, "unknown")
}
