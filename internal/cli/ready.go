package cli

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/spf13/cobra"
)

const readyTimeout = 3 * time.Second

func newReadyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ready",
		Short: "Ask a running daemon whether it is ready",
		Long: `Ask the daemon at --listen for /readyz. The exit status is 0 if it is ready, and 1,
with the reason, if it is not. This is the health check of an image without a shell.`,
		Example: "  starling ready --listen 127.0.0.1:7470",
		Args:    cobra.NoArgs,
	}
	settings := bindSettings(cmd, "listen")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := settings()
		if err != nil {
			return err
		}
		if cfg.Listen == "" {
			return usageErrorf("listen is empty, so the daemon serves no /readyz to ask")
		}
		if err := askReady(cmd.Context(), pageURL(cfg.Listen)+"readyz"); err != nil {
			return err
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), "ready")
		return err
	}
	return cmd
}

// pageURL says where this machine reaches a server that listens on address.
func pageURL(address string) string {
	if host, port, _ := net.SplitHostPort(address); host == "" || net.ParseIP(host).IsUnspecified() {
		address = net.JoinHostPort("127.0.0.1", port)
	}
	return "http://" + address + "/"
}

func askReady(ctx context.Context, url string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	// The default transport would go through a container's HTTP_PROXY.
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: readyTimeout}
	response, err := client.Do(request)
	if err != nil {
		return fmt.Errorf("no daemon answers: %w", err)
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(response.Body, 1<<10))
		return fmt.Errorf("not ready (HTTP %d): %q", response.StatusCode, bytes.TrimSpace(reason))
	}
	return nil
}
