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
func decompress(source io.Reader) (io.Reader, error) {
	const largestWindow = 128 << 20
	buffered := bufio.NewReaderSize(source, blockSize)
	start, err := peek(buffered)
	switch {
	case err != nil:
		return nil, err
	case strings.HasPrefix(start, "\x1f\x8b"):
		r, err := gzip.NewReader(buffered)
		return decompressor{r}, decompressionError(err)
	case strings.HasPrefix(start, "\x28\xb5\x2f\xfd"):
		r, err := zstd.NewReader(buffered, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(largestWindow))
		return decompressor{r}, decompressionError(err)
	case strings.HasPrefix(start, "BZh") && strings.HasPrefix(start[min(4, len(start)):], "1A"):
		return decompressor{bzip2.NewReader(buffered)}, nil
	}
	return buffered, nil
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

// refuseBinary names the files that people most often give in place of text.
func refuseBinary(start string) error {
	switch {
	case strings.HasPrefix(start, "PK\x03\x04"), strings.HasPrefix(start, "\xd0\xcf\x11\xe0"):
		return errors.New("this is a spreadsheet or a zip archive; save it as CSV, or unpack it")
	case strings.HasPrefix(start, "PAR1\x15"):
		return errors.New("this is a Parquet file; export it as CSV")
	case strings.HasPrefix(start, "Obj\x01"):
		return errors.New("this is an Avro file; export it as JSON lines")
	case strings.HasPrefix(start, "\xfd7zXZ"), strings.HasPrefix(start, "\x1f\x8b"), strings.Contains(start, "\x00ustar"):
		return errors.New("this is an archive (tar, xz, or gzip inside gzip); unpack it first")
	}
	return nil
}
