package sizetable

import (
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryFormGivesTheSameRows(t *testing.T) {
	for _, text := range []string{
		"# sizes\n16\t3\n640\t1 # rare\n",
		"\ufeffsize,count\r\n16,3\r\n,\r\n\"640\",\"1\",",
		"sep=;\nSizes of 2026;\n;\nGröße;Anzahl\n640;1\n16;3,0\n",
		"2026 report\n\nsize count\n  16   1\r640\t1\r16 2\r0 9\r8 0",
		"Requested sizes, week 12\ncount\tsize\n3\t16\n1\t640\n",
		"count size\n      3 16\n      1 640\n",
		"size count\n     16 3\n    640 1\n",
		"  16 3\n 640 1\n",
		"# count size\n3 16\n1 640\n",
		"// hits,bytes\n3,16\n# 5 7\n1,640\n",
		"# count size\nsize count\n16 3\n640 1\n",
		"number of rows  value size\n3 16\n1 640\n",
		"Number of requests by size\n640 1\n16 3\n",
		"# 4 samples, max size 640\n16 3\n640 1\n",
		" count | size \n-------+------\n     3 |   16\n     1 |  640\n(2 rows)\n\nTime: 0.412 ms\n",
		"+------+-------+\n| size | count |\n+------+-------+\n| 16   | 3     |\n| 640  | 1     |\n+------+-------+\n2 rows in set (0.00 sec)\n",
		"┌───┬─────┐\n│ n │ len │\n├───┼─────┤\n│ 3 │ 16  │\n│ 1 │ 640 │\n└───┴─────┘\n",
		"| Size | Count |\n|--:|--:|\n| 16 | 3 |\n| 640 | 1 |\n",
		"STAT sizes_status enabled\r\nSTAT 16 3\r\nSTAT 640 1\r\nEND\r\n",
		"Export 2026\n16,3E+00\n640,1",
		"\xff\xfe1\x006\x00 \x003\x00\n\x006\x004\x000\x00 \x001\x00",
		"\x001\x006\x00 \x003\x00\n\x006\x004\x000\x00 \x001",
	} {
		rows, err := Parse([]byte(text))
		require.NoError(t, err, text)
		assert.Equal(t, []Row{{16, 3}, {640, 1}}, rows, text)
	}
}

func TestWhatIsAmbiguousIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"": "no table of two columns",
		"{\n \"jemalloc\": {\n  \"size\": 8,\n  \"nrequests\": 12\n }\n}": "no table of two columns",
		`{"bins":[{"size":8,"curregs":[1,2,3]}]}`:                         "no table of two columns",
		"size,total_bytes\n16,48\n640,640":                                `line 1: both "size" and "total_bytes" name bytes`,
		"le,count\n16,3\n640,4":                                           "line 1: the counts are cumulative",
		"# size cum_count\n16 3\n640 4":                                   "line 1: the counts are cumulative",
		"16,3\n640,4\n+Inf,4":                                             "line 3: the counts are cumulative",
		`sizes_bucket{le="16"} 3`:                                         "line 1: the counts are cumulative",
		"number of rows value size\n3 16\n1 640":                          "names a count before a size",
		"# size (KiB), count\n16,3":                                       "line 1: the header says KiB",
		"16 3\nEND\n640 1":                                                `line 2: "END" is among the rows`,
		"STAT 16 3\nSTAT 640":                                             "line 2: the size",
		"16,3\n#N/A,#N/A":                                                 "line 2: the size",
		"size count\n16 0":                                                "no count",
		"16":                                                              "line 1: want two columns",
		"      3 16\n   1000 640\n":                                       "uniq -c",
		"12345678 16\n      1 640\n":                                      "uniq -c",
		"   3 16\n   1 640\n":                                             "uniq -c",
		"1\t16\n9\t32\n1\t640\n":                                          "the count may come before the size",
		"16 3 small\n640 1 large":                                         "line 1: want two columns, a size and a count; it has a third column",
		"size count note\n16 3 a\n":                                       "line 2: want two columns, a size and a count; it has a third column",
		"small\t16\t3\nlarge\t640\t1":                                     "line 2: want two columns, a size and a count; it has a third column",
		"16 3 rare\n640 1":                                                "line 1: want two columns, a size and a count; it has a third column",
		"16,639,5":                                                        "line 1: want two columns",
		"16 3\n1,024\t1":                                                  `line 2: the size "1,024" could be`,
		"16;3\n1.000;1":                                                   `line 2: the size "1.000" could be`,
		"16,3\n1,024":                                                     `line 2: the count "024"`,
		"16\t3\n16,639":                                                   "line 2: its comma",
		"16 3\n\nTotal 3":                                                 `line 3: the size "Total"`,
		"-16 3":                                                           "line 1: the size",
		"1k 3\n16 3":                                                      "line 1: the size",
		"1 KiB 3\n16 3":                                                   "line 1: want two columns",
		"n/a 3\n16 3":                                                     "line 1: the size",
		"1.66E+04 3":                                                      "line 1: the size",
		"#N/A,3\n16,3":                                                    "line 1: the size",
		"16,3\n#DIV/0!,3":                                                 "line 2: the size",
		"3000000000 1":                                                    "above the limit",
		"size (KiB),count\n16,3":                                          "line 1: the header says KiB",
		"PK\x03\x04\x14\x00\x00":                                          "not text",
		"\xff\xfe1\x00 \x001\x00x":                                        "half a character",
	} {
		_, err := Parse([]byte(text))
		assert.ErrorContains(t, err, want, text)
	}
}

func TestFileLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "sizes")
	require.NoError(t, os.WriteFile(path, make([]byte, MaxFileSize+1), 0o600))
	_, err := Read(path)
	assert.ErrorContains(t, err, "limit of 16 MiB")
}

// A watchedReader notes what is live on the heap when its input ends.
type watchedReader struct {
	io.Reader
	live uint64
}

func (r *watchedReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		r.live = m.HeapAlloc
	}
	return n, err
}

func TestMemoryFollowsTheDistinctSizes(t *testing.T) {
	const rows = 500_000
	in := &watchedReader{Reader: strings.NewReader(strings.Repeat("8 1\n", rows))}
	got, err := parse(in)
	require.NoError(t, err)
	assert.Equal(t, "1 size, of 8 bytes, and 500000 requests", Describe(got))
	assert.Less(t, in.live, uint64(8*rows), "the input itself is half of that")
}
