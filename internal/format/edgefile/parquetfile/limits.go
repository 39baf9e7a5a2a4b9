package parquetfile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	meta "github.com/parquet-go/parquet-go/format"
)

// The library allocates what a file asks for, so the sizes that a file states are checked first.
const (
	maxFooterBytes = 64 << 20
	maxPageBytes   = 256 << 20
	maxPageValues  = 64 << 20
	maxFields      = 10_000
)

// A refusal is about a file that may well be whole.
type refusal string

func (r refusal) Error() string { return string(r) }

const errEncrypted = refusal("the Parquet file is encrypted; write it again without encryption")

func checkFooter(source io.ReaderAt, size int64) error {
	var tail [8]byte // the footer's length, and the magic number
	if _, err := source.ReadAt(tail[:], max(size-int64(len(tail)), 0)); err != nil || string(tail[4:]) != "PAR1" {
		return errors.New("its footer is missing")
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	switch {
	case length > size-int64(len(tail)):
		return errors.New("its footer is longer than the file")
	case length > maxFooterBytes:
		return refusal("the Parquet file's footer is larger than 64 MiB, the limit; write it with larger row groups")
	}
	var footer meta.FileMetaData
	if _, err := decode(io.NewSectionReader(source, size-int64(len(tail))-length, length), &footer); err != nil {
		return err
	}
	switch {
	case footer.EncryptionAlgorithm.Value != nil:
		return errEncrypted
	case len(footer.Schema) > maxFields:
		return refusal("the Parquet file has more than 10,000 columns, the limit; write it with those of the edges alone")
	}
	return nil
}

func checkPages(file *parquet.File, chunk *meta.ColumnChunk) error {
	if chunk.FilePath != "" {
		return refusal("the Parquet file only describes other files; give one of those")
	}
	if chunk.MetaData.Codec == meta.LZO || chunk.MetaData.Codec == meta.Lz4 {
		return refusal(fmt.Sprintf("the Parquet file is compressed with %s in Hadoop's framing; write it with snappy or zstd", chunk.MetaData.Codec))
	}
	at := chunk.MetaData.DictionaryPageOffset
	if at == 0 {
		at = chunk.MetaData.DataPageOffset
	}
	end := at + chunk.MetaData.TotalCompressedSize
	if at < 0 || end < at || end > file.Size() {
		return errors.New("a column lies outside the file")
	}
	for at < end {
		var page meta.PageHeader
		length, err := decode(io.NewSectionReader(file, at, end-at), &page)
		at += length + int64(page.CompressedPageSize)
		values := max(page.DataPageHeader.V.NumValues, page.DataPageHeaderV2.V.NumValues, page.DictionaryPageHeader.V.NumValues)
		switch {
		case err != nil:
			return err
		case page.CompressedPageSize < 0 || at > end:
			return errors.New("a page lies outside its column")
		case page.UncompressedPageSize > maxPageBytes || values > maxPageValues:
			return refusal("a page of the Parquet file is larger than 256 MiB or 64 Mi values, the limit; write it with smaller pages")
		}
	}
	return nil
}

// decode reads a Thrift value from the start of a section, and returns its length.
func decode(section *io.SectionReader, value any) (int64, error) {
	buffered := bufio.NewReader(section)
	reader := boundedReader{new(thrift.CompactProtocol).NewReader(buffered), section.Size()}
	if err := thrift.NewDecoder(reader).Decode(value); err != nil {
		return 0, fmt.Errorf("its metadata cannot be read: %s", err.Error()) // not wrapped, since it may be io.EOF
	}
	read, err := section.Seek(0, io.SeekCurrent)
	return read - int64(buffered.Buffered()), err
}

// A boundedReader refuses a list or a string that cannot fit in its input.
type boundedReader struct {
	thriftReader
	size int64
}

type thriftReader = thrift.Reader

var errLength = errors.New("a length is out of range")

func (r boundedReader) ReadList() (thrift.List, error) {
	const longest = 1 << 20 // an item takes far more room in memory than in the file
	list, err := r.thriftReader.ReadList()
	if int64(list.Size) > min(r.size, longest) {
		err = errLength
	}
	return list, err
}

func (r boundedReader) ReadBytes() ([]byte, error) {
	length, err := r.ReadLength()
	if err != nil || int64(length) > r.size {
		return nil, errLength
	}
	content := make([]byte, length)
	_, err = io.ReadFull(r.Reader(), content)
	return content, err
}

func (r boundedReader) ReadString() (string, error) {
	content, err := r.ReadBytes()
	return string(content), err
}
