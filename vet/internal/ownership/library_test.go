package ownership

import (
	"go/types"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/packages"
)

func TestEveryMethodThatReturnsBytesIsDeclared(t *testing.T) {
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes}, "../../../generated/bytebuf")
	require.NoError(t, err)
	scope, declared := loaded[0].Types.Scope(), 0
	for _, name := range scope.Names() {
		typeName, ok := scope.Lookup(name).(*types.TypeName)
		if !ok || !typeName.Exported() || name == "SlicePool" {
			continue
		}
		for m := range types.NewMethodSet(types.NewPointer(typeName.Type())).Methods() {
			if fn := m.Obj().(*types.Func); fn.Exported() && fn.Signature().Results().Len() > 0 && isBytes(fn.Signature().Results().At(0).Type()) {
				declared++
				assert.NotEqual(t, among(fn.Name(), lenders), among(fn.Name(), copiers),
					"%s.%s returns a []byte. In library.go, add its name to lenders if that is borrowed memory, or else to copiers.", name, fn.Name())
			}
		}
	}
	assert.Greater(t, declared, 40)
}
