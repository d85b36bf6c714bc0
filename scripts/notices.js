// The licences of the Rust crates that are compiled into the binary. Each platform package ships them.
import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { output } from './run.js'

/** For any platform. Macros and build scripts leave none of their own code in the binary. */
function linkedCrates() {
  const metadata = output('cargo', ['metadata', '--locked', '--format-version=1'])
  const { packages, resolve } = JSON.parse(metadata)
  const crateOf = (id) => packages.find((crate) => crate.id === id)
  const linked = new Set([packages.find(({ name }) => name === 'pulka-binding')])
  for (const crate of linked) {
    for (const { pkg, dep_kinds } of resolve.nodes.find(({ id }) => id === crate.id).deps) {
      const isMacro = crateOf(pkg).targets.some(({ kind }) => kind.includes('proc-macro'))
      if (!isMacro && dep_kinds.some(({ kind }) => kind === null)) linked.add(crateOf(pkg))
    }
  }
  return [...linked].filter(({ source }) => source !== null).sort((a, b) => (a.name < b.name ? -1 : 1))
}

/** Each text once, under the crates that have it. */
export function crateNotices() {
  const holders = new Map()
  for (const { name, version, license, manifest_path } of linkedCrates()) {
    const folder = dirname(manifest_path)
    const files = readdirSync(folder, { withFileTypes: true }).filter(
      (file) => file.isFile() && /^(licen[cs]e|copying|notice)/i.test(file.name),
    )
    const texts = files.map((file) => readFileSync(join(folder, file.name), 'utf8').trim())
    for (const text of texts.length > 0 ? texts : ['These crates come without the text of their licence.']) {
      holders.set(text, [...(holders.get(text) ?? []), `${name} ${version} (${license})`])
    }
  }
  return Array.from(holders, ([text, crates]) => `${'='.repeat(80)}\n${crates.join('\n')}\n\n${text}\n`).join('\n')
}
