package leak

import (
	"compress/gzip"
	"encoding/binary"
	"io"
	"time"
)

// This file writes the format that pprof reads, which its profile.proto defines. The numbers are those of its fields.

// A message is a protocol buffer.
type message []byte

func (m message) number(field, n uint64) message {
	return binary.AppendUvarint(binary.AppendUvarint(m, field<<3), n)
}

func (m message) bytes(field uint64, p []byte) message {
	return append(binary.AppendUvarint(binary.AppendUvarint(m, field<<3|2), uint64(len(p))), p...)
}

func writeProto(w io.Writer, lines []*line) error {
	const (
		sampleType, sample, mapping, location, function, stringTable = 1, 2, 3, 4, 5, 6
		timeNanos, defaultSampleType                                 = 9, 14
	)
	var m, table message
	strings := make(map[string]uint64)
	index := func(s string) uint64 {
		if _, known := strings[s]; !known {
			strings[s], table = uint64(len(strings)), table.bytes(stringTable, []byte(s))
		}
		return strings[s]
	}
	index("")
	for _, t := range [...][2]string{{ProfileName, "count"}, {"inuse_objects", "count"}, {"inuse_space", "bytes"}} {
		m = m.bytes(sampleType, message{}.number(1, index(t[0])).number(2, index(t[1])))
	}
	m = m.number(defaultSampleType, index("inuse_space")).number(timeNanos, uint64(time.Now().UnixNano()))

	// One mapping says that functions, files and lines are known, so that pprof does not look for the program.
	m = m.bytes(mapping, message{}.number(1, 1).number(7, 1).number(8, 1).number(9, 1))
	ids := make(map[uintptr]uint64) // of a location, and of its function too
	for _, l := range lines {
		var s message
		for pc, f := range l.stack.Frames {
			if ids[pc] == 0 {
				id := uint64(len(ids) + 1)
				ids[pc] = id
				m = m.bytes(function, message{}.number(1, id).number(2, index(f.Function)).number(4, index(f.File)))
				m = m.bytes(location, message{}.number(1, id).number(2, 1).bytes(4, message{}.number(1, id).number(2, uint64(f.Line))))
			}
			s = s.number(1, ids[pc])
		}
		for _, value := range l.values() {
			s = s.number(2, uint64(value))
		}
		m = m.bytes(sample, s)
	}
	z := gzip.NewWriter(w)
	if _, err := z.Write(append(m, table...)); err != nil {
		return err
	}
	return z.Close()
}
