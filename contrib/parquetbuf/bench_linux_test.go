package parquetbuf_test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime/metrics"
	"syscall"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/require"

	"github.com/bufsmith/bufsmith/contrib/parquetbuf"
	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

const poolVariable = "PARQUETBUF_BENCH"

func TestMain(m *testing.M) {
	if pool := os.Getenv(poolVariable); pool == "" {
		m.Run()
	} else if err := writeGigabyte(pool); err != nil {
		panic(err)
	}
}

// writeGigabyte writes four row groups of rows that it makes as it goes, and prints the collector's
// CPU time in milliseconds.
func writeGigabyte(name string) error {
	const batch, rows = 1024, 1 << 30 / (payloadSize + 8)
	pool := parquet.NewBufferPool()
	if name != "default" {
		pool = parquetbuf.New(bytebuf.Default())
	}
	w := parquet.NewGenericWriter[row](io.Discard, parquet.ColumnPageBuffers(pool), parquet.MaxRowsPerRowGroup(rows/4))
	for range rows / batch {
		if _, err := w.Write(someRows(batch)); err != nil {
			return err
		}
	}
	err := w.Close()
	collector := []metrics.Sample{{Name: "/cpu/classes/gc/total:cpu-seconds"}}
	metrics.Read(collector)
	fmt.Println(1000 * collector[0].Value.Float64())
	return err
}

// Peak RSS belongs to a process, so each write has its own.
func BenchmarkWriteGigabyte(b *testing.B) {
	self, err := os.Executable()
	require.NoError(b, err)
	for _, pool := range []string{"parquetbuf", "default"} {
		b.Run(pool, func(b *testing.B) {
			for b.Loop() {
				cmd := exec.CommandContext(b.Context(), self)
				cmd.Env = append(os.Environ(), poolVariable+"="+pool)
				out, err := cmd.Output()
				require.NoError(b, err)
				var collector float64
				_, err = fmt.Sscan(string(out), &collector)
				require.NoError(b, err)
				b.ReportMetric(collector, "collector-ms")
				b.ReportMetric(float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)/1024, "peak-RSS-MiB")
			}
		})
	}
}
