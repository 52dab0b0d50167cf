package after

import (
	"strings"
	"testing"

	"github.com/bufsmith/bufsmith/generated/bytebuf"
)

func TestRelay(t *testing.T) {
	a := bytebuf.NewTestAllocator(t)
	var out strings.Builder
	if err := Relay(t.Context(), a, &out, strings.NewReader("hi\n")); err != nil {
		t.Fatal(err)
	}
	if got, want := out.String(), "\x00\x00\x00\x03hi\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
