import { runCommandSync } from './child.js'

/** Runs a program of examples/ to its end. */
export function runExample(name, ...args) {
  return runCommandSync(process.execPath, ['--import', 'tsx', `examples/${name}/main.ts`, ...args])
}
