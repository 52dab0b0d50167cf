package ownership

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/analysis/analysistest"
)

// anyFacts spares each exported method of the cases a comment that wants its summary.
type anyFacts struct{ *testing.T }

func (t anyFacts) Errorf(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !strings.Contains(text, "unexpected fact") {
		t.Error(text)
	}
}

// Each line of the cases must get the report that its comment wants, and no other.
func TestCases(t *testing.T) {
	root, err := filepath.Abs("../../..")
	require.NoError(t, err)
	require.Len(t, analysistest.Run(anyFacts{t}, root, Analyzer, "./vet/internal/ownership/testdata/cases"), 1)
}

func TestSuggestedFixes(t *testing.T) {
	root, err := filepath.Abs("../../..")
	require.NoError(t, err)
	require.Len(t, analysistest.RunWithSuggestedFixes(t, root, Analyzer, "./vet/internal/ownership/testdata/fixes"), 1)
}
