import { Cell } from './cell.js'

const THEMES = ['system', 'light', 'dark'] as const

export const theme = new Cell<(typeof THEMES)[number]>('system')

export function applyTheme(): void {
  theme.subscribe(() => {
    document.documentElement.dataset.theme = theme.value
  })
  try {
    theme.set(THEMES.find((name) => name === localStorage.getItem('theme')) ?? 'system')
    theme.subscribe(() => localStorage.setItem('theme', theme.value))
  } catch {
    // A browser that blocks storage forgets the choice at a reload.
  }
}

export function nextTheme(): void {
  theme.set(THEMES[(THEMES.indexOf(theme.value) + 1) % THEMES.length])
}
