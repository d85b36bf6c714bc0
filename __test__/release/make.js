// Prints the snapshot of a built checkout: node __test__/release/make.js CHECKOUT > __test__/release/types-X.Y.Z.txt
import { snapshotOf } from './declarations.js'

process.stdout.write(snapshotOf(process.argv[2]))
