package edgefile

import (
	"bufio"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// decompress goes by the first bytes, not by the file's name.
func decompress(source io.Reader) (_ *bufio.Reader, compressed bool, err error) {
	const largestWindow = 128 << 20
	buffered := bufio.NewReaderSize(source, blockSize)
	start, err := peek(buffered)
	var content io.Reader
	switch {
	case strings.HasPrefix(start, "\x1f\x8b"):
		content, err = gzip.NewReader(buffered)
	case strings.HasPrefix(start, "\x28\xb5\x2f\xfd"):
		content, err = zstd.NewReader(buffered, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(largestWindow))
	case strings.HasPrefix(start, "BZh") && strings.HasPrefix(start[min(4, len(start)):], "1A"):
		content = bzip2.NewReader(buffered)
	default:
		return buffered, false, err
	}
	return bufio.NewReaderSize(decompressor{content}, blockSize), true, decompressionError(err)
}

// peek returns the first bytes, without waiting for more than the shortest event.
func peek(r *bufio.Reader) (string, error) {
	if _, err := r.Peek(len("+ a b\n")); err != nil && !errors.Is(err, io.EOF) {
		return "", err
	}
	start, err := r.Peek(min(r.Buffered(), 512))
	return string(start), err
}

type decompressor struct{ io.Reader }

func (u decompressor) Read(p []byte) (int, error) {
	n, err := u.Reader.Read(p)
	if err != io.EOF { //nolint:errorlint // the end is io.EOF itself
		err = decompressionError(err)
	}
	return n, err
}

func decompressionError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the compressed data is cut short or damaged (%s); copy the file again", err.Error())
}
