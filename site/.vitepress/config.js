import { slug } from 'github-slugger'
import { defineConfig } from 'vitepress'
import { manifest } from '../../scripts/run.js'
import { placeOf, titleOf } from '../pages.js'
import { SIDEBAR } from '../sidebar.js'

const linkTo = (file) => `/${placeOf(file).replace(/(index)?\.md$/, '')}`

const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32" fill="none" stroke="#1a7fb8" stroke-width="3" stroke-linecap="round"><path d="M3 24h20a6 6 0 0 0 6-6M5 14h17M9 14v10M18 14v10"/></svg>`

export default defineConfig({
  title: 'pulka',
  description: manifest.description,
  srcDir: 'gathered',
  outDir: 'dist',
  head: [['link', { rel: 'icon', href: `data:image/svg+xml,${encodeURIComponent(ICON)}` }]],
  // The pages are written for GitHub: its anchors apply, and braces are only text.
  markdown: {
    anchor: { slugify: (heading) => slug(heading) },
    attrs: { disable: true },
    config(markdown) {
      const render = markdown.renderer.rules.code_inline
      markdown.renderer.rules.code_inline = (...args) => render(...args).replace('<code', '<code v-pre')
    },
  },
  vite: {
    // Without this, Vite would read the checkout's tsconfig.json.
    esbuild: { tsconfigRaw: '{}' },
    // The search index is large, and loads only when someone searches.
    build: { chunkSizeWarningLimit: 1500 },
  },
  themeConfig: {
    nav: [
      { text: 'Guide', link: linkTo('docs/getting-started.md') },
      { text: 'Reference', link: linkTo('docs/reference/README.md') },
      { text: 'Troubleshooting', link: linkTo('docs/troubleshooting.md') },
      { text: manifest.version, link: linkTo('docs/upgrading.md') },
    ],
    sidebar: SIDEBAR.map(({ title, collapsed = false, pages }) => ({
      text: title,
      collapsed,
      items: pages.map(({ file, label = titleOf(file) }) => ({ text: label, link: linkTo(file) })),
    })),
    search: { provider: 'local' },
    outline: [2, 3],
    footer: { message: 'Released under the MIT licence.' },
  },
})
