import { createRoot } from 'react-dom/client';
import { watchAccess } from './api.ts';
import { App } from './shell/app.tsx';
import './styles/base.css';
import './styles/shell.css';
import './styles/controls.css';
import './styles/tables.css';
import './styles/dialogs.css';
import './styles/views.css';

watchAccess();
// A file dropped beside its target would otherwise replace the page.
for (const type of ['dragover', 'drop']) addEventListener(type, (event) => event.preventDefault());
createRoot(document.getElementById('root') as HTMLElement).render(<App />);
