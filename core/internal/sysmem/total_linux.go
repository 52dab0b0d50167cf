package sysmem

import "os"

func total() int64 { return linuxTotal(os.DirFS("/")) }
