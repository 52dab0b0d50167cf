package main

import (
	"bytes"
	"encoding/xml"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

// BenchmarkRows runs our side and the peer's side of each speed row, for profiling.
func BenchmarkRows(b *testing.B) {
	for _, r := range slices.Concat(slices.Collect(maps.Values(rowsBySuite(must(loadSizes(*sizesPath)))))...) {
		b.Run(r.name, func(b *testing.B) {
			defer releaseKept()
			ours, others := r.prepare(newAllocator())
			b.Run("ours", func(b *testing.B) { ours(b.N) })
			for _, c := range others {
				if c.name == r.peer {
					b.Run("peer", func(b *testing.B) { c.work(b.N) })
				}
			}
		})
	}
}

// BenchmarkShapes runs our side of each shape of the malloc suite, for profiling.
func BenchmarkShapes(b *testing.B) {
	for _, s := range shapes {
		b.Run(s.name, func(b *testing.B) {
			run := s.start(replacerOf(slicesName), 2)
			for b.Loop() {
				run(1)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*s.calls), "ns/call")
		})
	}
}

func TestWorkloadsReturnWhatTheyTake(t *testing.T) {
	gets, puts := 0, 0
	p := newPool("counter", nil, func(held []int, drop bool, sizes []int32) {
		if drop {
			puts += len(held)
		}
		gets += min(len(held), len(sizes))
	})
	for _, w := range []work{p.ring(logUniform(1, 2), 16), p.handOff, p.burst} {
		gets, puts = 0, 0
		w(100 * batchSize)
		assert.Equal(t, []int{100 * batchSize, 100 * batchSize}, []int{gets, puts})
	}
}

func TestCodecsAgree(t *testing.T) {
	all, plain, b := someRecords(calls), new(bytes.Buffer), must(bytebuf.NewTestAllocator(t).HeapBuffer(0))
	defer b.Release()
	encodeRecords[byte](b, all)
	encodeRecordsPlainly(plain, all)
	require.Equal(t, plain.Bytes(), b.Bytes())
	require.Equal(t, plain.Bytes(), appendRecords[byte](nil, all))
	want := sliceRecords(plain.Bytes())
	assert.Equal(t, []uint64{want, want}, []uint64{decodeRecordsPlainly(&twin{b: plain}), decodeRecords(b, calls)})
}

func TestVerdictsAndChart(t *testing.T) {
	var results []result
	for ratio, want := range map[float64]string{0: "peer not built", 0.4: "aim met", 0.7: "met", 1.1: "missed"} {
		r := result{row{name: "a<b", peer: "p", atMost: 1, aim: 0.5}, samples{Ratios: map[string][]float64{"p": {9, ratio, 0}}}}
		assert.Equal(t, want, r.verdict())
		results = append(results, r)
	}
	var svg struct {
		Rects []struct{} `xml:"rect"`
	}
	require.NoError(t, xml.Unmarshal(chart(results), &svg))
	assert.Len(t, svg.Rects, 1+3)
}
