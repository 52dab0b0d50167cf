package ownership

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/analysis/analysistest"
)

// Each line of the cases must get the report that its comment wants, and no other.
func TestCases(t *testing.T) {
	root, err := filepath.Abs("../../..")
	require.NoError(t, err)
	require.Len(t, analysistest.Run(t, root, Analyzer, "./vet/internal/ownership/testdata/cases"), 1)
}

func TestSuggestedFixes(t *testing.T) {
	root, err := filepath.Abs("../../..")
	require.NoError(t, err)
	require.Len(t, analysistest.RunWithSuggestedFixes(t, root, Analyzer, "./vet/internal/ownership/testdata/fixes"), 1)
}
