package kafka

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// MaxBatchBytes bounds a batch of records once it is decompressed.
const MaxBatchBytes = 256 << 20

// The codecs, as a batch's attributes number them.
const (
	codecNone = iota
	codecGzip
	codecSnappy
	codecLZ4
	codecZstd
)

// scratchBytes holds all but the rarest batch.
const scratchBytes = 4 << 20

// A decompressor keeps its decoders from batch to batch. One goroutine uses it.
type decompressor struct {
	limit   int
	scratch []byte
	source  bytes.Reader
	gzip    gzip.Reader
	lz4     *lz4.Reader
	zstd    *zstd.Decoder
}

// decompress returns memory that is not used again. Its error wraps ErrTooLarge or ErrCorrupt.
func (d *decompressor) decompress(codec int16, data []byte) (plain []byte, err error) {
	switch codec {
	case codecNone:
		return data, nil
	case codecSnappy:
		plain, err = unsnappy(data, d.limit)
	default:
		plain, err = d.inflate(codec, data)
	}
	switch {
	case isAny(err, ErrTooLarge, zstd.ErrWindowSizeExceeded, zstd.ErrDecoderSizeExceeded):
		return nil, fmt.Errorf("%w: over %d MiB once decompressed", ErrTooLarge, d.limit>>20)
	case err != nil:
		return nil, fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
	return plain, nil
}

// inflate decodes a stream, whose size is known only at its end. One that overflows the scratch
// space is measured first and decoded again, so refusing it takes no memory.
func (d *decompressor) inflate(codec int16, data []byte) ([]byte, error) {
	stream, err := d.open(codec, data)
	if err != nil {
		return nil, err
	}
	kept := bytes.NewBuffer(d.scratch[:0])
	size, err := kept.ReadFrom(io.LimitReader(stream, scratchBytes))
	d.scratch = kept.Bytes()
	if err == nil && size == scratchBytes {
		var more int64
		more, err = io.Copy(io.Discard, io.LimitReader(stream, int64(d.limit)))
		size += more
	}
	switch {
	case err != nil:
		return nil, err
	case size > int64(d.limit):
		return nil, ErrTooLarge
	case size <= scratchBytes:
		return slices.Clone(d.scratch), nil
	}
	if stream, err = d.open(codec, data); err != nil {
		return nil, err
	}
	plain := make([]byte, size)
	_, err = io.ReadFull(stream, plain)
	return plain, err
}

func (d *decompressor) open(codec int16, data []byte) (_ io.Reader, err error) {
	d.source.Reset(data)
	switch codec {
	case codecGzip:
		return &d.gzip, d.gzip.Reset(&d.source)
	case codecLZ4:
		if d.lz4 == nil {
			d.lz4 = lz4.NewReader(nil)
		}
		d.lz4.Reset(&d.source)
		return d.lz4, nil
	case codecZstd:
		if d.zstd == nil {
			// At a concurrency of 1 it starts no goroutine, and needs no Close. The window
			// is that of the highest level of compression.
			if d.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20)); err != nil {
				return nil, err
			}
		}
		return d.zstd, d.zstd.Reset(&d.source)
	}
	return nil, fmt.Errorf("unknown codec %d", codec)
}

// unsnappy decodes blocks, each of which states its size.
func unsnappy(data []byte, limit int) ([]byte, error) {
	blocks, err := snappyBlocks(data)
	if err != nil {
		return nil, err
	}
	total := 0
	for _, block := range blocks {
		size, err := s2.DecodedLen(block)
		if err != nil {
			return nil, err
		}
		total += size
		if total > limit {
			return nil, ErrTooLarge
		}
	}
	plain := make([]byte, total)
	free := plain
	for _, block := range blocks {
		decoded, err := s2.Decode(free, block)
		if err != nil {
			return nil, err
		}
		free = free[len(decoded):]
	}
	return plain, nil
}

// snappyBlocks splits the xerial framing that Java writes. Other clients write one bare block.
func snappyBlocks(data []byte) ([][]byte, error) {
	const magic, headerBytes = "\x82SNAPPY\x00", 16
	if len(data) < headerBytes || string(data[:len(magic)]) != magic {
		return [][]byte{data}, nil
	}
	var blocks [][]byte
	for data = data[headerBytes:]; len(data) > 0; {
		if len(data) < 4 || int64(binary.BigEndian.Uint32(data)) > int64(len(data)-4) {
			return nil, errors.New("a snappy block is cut short")
		}
		end := 4 + int(binary.BigEndian.Uint32(data))
		blocks, data = append(blocks, data[4:end]), data[end:]
	}
	return blocks, nil
}
