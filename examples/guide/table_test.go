package main

import (
	"bytes"
	"io"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// Each step is a row of the guide's table whose two sides differ.
func TestTableFromBytesBuffer(t *testing.T) {
	const text = "one,été,three"
	theirs := bytes.NewBufferString(text)
	b, err := bytebuf.Wrap([]byte(text))
	require.NoError(t, err)
	defer b.Release()
	same := func(row string, err error) {
		t.Helper()
		require.NoError(t, err, row)
		assert.Equal(t, theirs.String(), string(b.Bytes()), row)
		assert.Equal(t, theirs.Len(), b.ReadableBytes(), row)
	}

	theirs.WriteRune('€')
	_, err = b.Write(utf8.AppendRune(b.AvailableBuffer(), '€'))
	same("WriteRune", err)

	want, _ := theirs.ReadBytes(',')
	got, err := b.Next(b.IndexByte(',') + 1)
	assert.Equal(t, want, got)
	same("ReadBytes", err)

	wantRune, _, _ := theirs.ReadRune()
	gotRune, size := utf8.DecodeRune(b.Bytes())
	assert.Equal(t, wantRune, gotRune)
	same("ReadRune", b.Skip(size))

	require.NoError(t, theirs.UnreadRune())
	same("UnreadRune", b.SetReaderIndex(b.ReaderIndex()-size))

	theirs.Truncate(5)
	same("Truncate", b.SetWriterIndex(b.ReaderIndex()+5))

	got, err = b.Next(b.IndexByte('?') + 1)
	assert.Empty(t, got)
	same("ReadBytes with no delimiter", err)

	_, err = b.Next(6)
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	same("Next with too few bytes", nil)

	theirs.Reset()
	b.Clear()
	same("Reset", nil)
}
