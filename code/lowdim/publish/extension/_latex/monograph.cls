% The design of the printed book, for pdfLaTeX. Every number comes from the website as an argument.
% Use only packages from Debian's texlive-latex-base and texlive-latex-recommended.
\NeedsTeXFormat{LaTeX2e}
\ProvidesClass{monograph}
\LoadClass[11pt,a4paper]{book}

\RequirePackage[T1]{fontenc}
\RequirePackage{lmodern,mathtools,amssymb,amsthm}
\RequirePackage[sc]{mathpazo}
\RequirePackage[textwidth=152mm,textheight=232mm,hmarginratio=1:1,vmarginratio=1:1,
  headheight=14pt,headsep=7mm]{geometry}
\RequirePackage{microtype,graphicx,xcolor,array,booktabs,longtable,flafter,fancyhdr,etoolbox,multicol}
\RequirePackage[font=small,labelfont=bf,labelsep=period,skip=7pt]{caption}
\definecolor{link}{rgb}{0.05,0.2,0.45}
\RequirePackage[unicode,colorlinks,allcolors=link,linktoc=page,hypertexnames=false,
  bookmarksnumbered,pdfdisplaydoctitle,pdflang=en-GB]{hyperref}
\RequirePackage{bookmark}

\linespread{1.05}
\frenchspacing
\raggedbottom
\clubpenalty=3000
\widowpenalty=3000
\relpenalty=2000
\binoppenalty=4000
\tolerance=1000
\emergencystretch=3em
\tracinglostchars=3
\pdfminorversion=7
\pdfsuppresswarningpagegroup=1
\pdfsuppressptexinfo=-1

% Opening pages. The build writes the commit to edition.tex.
\newcommand{\bookcommit}{unknown}
\InputIfFileExists{edition.tex}{}{}
\newcommand{\openingpages}{%
  \frontmatter
  \pdfbookmark[0]{Title}{title}\thispagestyle{empty}
  \begin{center}
    \vspace*{48mm}
    {\fontsize{32}{38}\selectfont\booktitle\par}
    \vspace{7mm}\rule{36mm}{0.5pt}\par\vspace{8mm}
    {\LARGE\itshape\booksubtitle\par}
    \vfill
    {\Large\scshape\bookauthor\par}
    \vspace{4mm}
    Version \bookversion
    \vspace*{14mm}
  \end{center}
  \clearpage\thispagestyle{empty}\vspace*{\fill}
  {\small\parindent=0pt\parskip=8pt\raggedright\rightskip=30mm plus 1fil
    \emph{\booktitle}, version \bookversion.\\
    Built from commit \texttt{\bookcommit}.\par
    \textcopyright\ \bookcopyright. The text and figures are licensed under the Creative Commons
    Attribution 4.0 International licence (\href{https://creativecommons.org/licenses/by/4.0/}{CC
    BY 4.0}), and the code under the MIT licence. Data sets keep their own terms.\par
    Sections, statements, equations, figures, tables and exercises have the same numbers here as on
    the book's website\ifdefempty{\bookaddress}{}{, \bookaddress}. The website also has the code that
    draws the figures and checks the claims, each figure's data, the notebooks, and the guide to
    running them and to the library \texttt{lowdim}.\par}
  \clearpage\pdfbookmark[0]{\contentsname}{contents}
  \chapter*{\contentsname}\markboth{\contentsname}{\contentsname}\@starttoc{toc}}

% Headings, contents and running heads
\setcounter{secnumdepth}{1}
\setcounter{tocdepth}{1}
\renewcommand{\@pnumwidth}{2em}
\renewcommand{\@tocrmarg}{3em}
\renewcommand{\l@section}{\@dottedtocline{1}{1.5em}{2.8em}}
\renewcommand{\cleardoublepage}{\clearpage\ifodd\c@page\else\null\thispagestyle{empty}\newpage\fi}
\newcommand{\numbered}[2]{\noalign@safe{\expandafter\gdef\csname the#1\endcsname{#2}}}
\let\noalign@safe\@firstofone
\AtBeginEnvironment{longtable}{\let\noalign@safe\noalign}
\newcommand{\bookpart}[2]{%
  \cleardoublepage\thispagestyle{empty}\phantomsection
  \addcontentsline{toc}{part}{Part #1.\texorpdfstring{\enspace}{ }#2}%
  \vspace*{62mm}
  {\centering{\Large\scshape Part #1\par}\vspace{3mm}\rule{20mm}{0.5pt}\par\vspace{7mm}{\Huge #2\par}}
  \cleardoublepage}
\newcommand{\outsideparts}{\bookmarksetup{startatroot}\addtocontents{toc}{\protect\addvspace{1.6em}}}
\newcommand{\chapter@title}[1]{%
  {\raggedright\Huge #1\par}\nobreak\vspace{5mm}\hrule height 0.5pt\nobreak\vspace{11mm}}
\renewcommand{\@makechapterhead}[1]{%
  \vspace*{14mm}{\noindent\Large\scshape\@chapapp\ \thechapter\par}\vspace{5mm}\chapter@title{#1}}
\renewcommand{\@makeschapterhead}[1]{\vspace*{14mm}\chapter@title{#1}}
\newcommand{\bookchapter}[3]{%
  \cleardoublepage
  \ifstrempty{#2}
    {\chapter*{#3}\addcontentsline{toc}{chapter}{#3}\markboth{#3}{#3}}
    {\def\@chapapp{#1}\numbered{chapter}{#2}\chapter{#3}\markboth{#1 #2.\enspace #3}{#3}}}
% A long table would turn the page after its heading, so a heading asks for room first.
\newcommand{\needroom}{%
  \par\if@nobreak\else\penalty0 \ifdim\dimexpr\pagegoal-\pagetotal<8\baselineskip\newpage\fi\fi}
\newcommand{\booksection}[2]{%
  \ifstrempty{#1}
    {\needroom\section*{#2}\markright{#2}}
    {\numbered{section}{#1}\section{#2}}}
\renewcommand{\section}{\@startsection{section}{1}{0pt}{-4.5ex plus -1ex minus -.2ex}{2ex plus .2ex}
  {\normalfont\Large\bfseries\boldmath\raggedright}}
\renewcommand{\subsection}{\@startsection{subsection}{2}{0pt}{-3ex plus -1ex minus -.2ex}{1ex plus .2ex}
  {\normalfont\large\itshape\raggedright}}
\renewcommand{\subsubsection}{\@startsection{subsubsection}{3}{0pt}{-2.2ex plus -1ex minus -.2ex}{.6ex}
  {\normalfont\normalsize\bfseries\boldmath\raggedright}}
\pagestyle{fancy}
\fancyhf{}
\fancyhead[LE,RO]{\small\thepage}
\fancyhead[RE]{\small\scshape\leftmark}
\fancyhead[LO]{\small\itshape\rightmark}
\renewcommand{\headrulewidth}{0pt}
\renewcommand{\chaptermark}[1]{}
\renewcommand{\sectionmark}[1]{\markright{\thesection\enspace #1}}

% Lists
\def\@listI{\leftmargin\leftmargini\topsep 4pt plus 2pt\parsep 0pt\itemsep 3pt plus 1pt}
\let\@listi\@listI
\setlength{\leftmargini}{2em}
\renewcommand{\labelenumi}{\textup{\theenumi.}}
\newenvironment{references}
  {\small\list{}{\leftmargin 1.5em\itemindent -1.5em\itemsep 3pt plus 1pt\parsep 0pt}\interlinepenalty 5000}
  {\endlist}

% Statements: {italic or upright}{Theorem}{2.3}{its name}
\newtheoremstyle{italic}{9pt plus 3pt minus 2pt}{9pt plus 3pt minus 2pt}{\itshape}{}{\bfseries}{.}{.5em}{}
\newtheoremstyle{upright}{9pt plus 3pt minus 2pt}{9pt plus 3pt minus 2pt}{}{}{\bfseries}{.}{.5em}{}
\theoremstyle{italic}\newtheorem{italic@statement}{\statement@name}
\theoremstyle{upright}\newtheorem{upright@statement}[italic@statement]{\statement@name}
\newenvironment{statement}[4]
  {\def\statement@name{#2}\def\statement@end{\csname end#1@statement\endcsname}%
   \def\theitalic@statement{#3}\def\theupright@statement{#3}%
   \ifstrempty{#4}{\csname #1@statement\endcsname}{\csname #1@statement\endcsname[{#4}]}}
  {\statement@end}
\newenvironment{ruled}
  {\par\addvspace{10pt}\noindent\minipage{\linewidth}\hrule height 0.6pt\vspace{6pt}}
  {\par\vspace{-2pt}\hrule height 0.6pt\endminipage\par\addvspace{10pt}}
\newenvironment{aside}[1]
  {\par\small\topsep 4pt\partopsep 0pt\trivlist\item[\hskip\labelsep\itshape #1.]\ignorespaces}
  {\endtrivlist}
\newenvironment{solution}[1]{\aside{#1}}{\endaside\addvspace{10pt}}
\newenvironment{printout}
  {\par\if@inlabel\leavevmode\par\fi\addvspace{4pt}\normalfont\footnotesize%
   \parindent 0pt\leftskip 10pt\rightskip 0pt plus 6em}
  {\par\addvspace{7pt plus 2pt}}
\newsavebox{\claim@box}
\newenvironment{claim}
  {\par\addvspace{7pt plus 2pt}\setbox\claim@box\vbox\bgroup
   \advance\linewidth-10pt\hsize\linewidth\@totalleftmargin 0pt\parshape 0
   \@inlabelfalse\@newlistfalse\everypar{}\parindent 0pt\normalfont\footnotesize\rightskip 0pt plus 4em}
  {\par\egroup\noindent\hbox{{\color{black!45}\vrule width 1.2pt}\hskip 8pt\box\claim@box}%
   \par\addvspace{7pt plus 2pt}}

% A box that is wider than the line is scaled down to it.
\newsavebox{\fit@box}
\newcommand{\fitted}[1]{%
  \sbox\fit@box{#1}%
  \ifdim\wd\fit@box>\linewidth
    \ClassInfo{monograph}{scaled from \the\wd\fit@box}%
    \resizebox{\linewidth}{!}{\usebox\fit@box}%
  \else\usebox\fit@box\fi}

% {formula}{its number, or the box that ends a proof}
\newcommand{\display}[2]{%
  {\hbadness\@M\hfuzz\maxdimen\setbox\fit@box\hbox to\linewidth{$\displaystyle #1$}}%
  \ifnum\badness>\@M
    \begin{equation*}\fitted{$\displaystyle #1$}#2\end{equation*}%
  \else
    \begin{equation*}#1#2\end{equation*}%
  \fi}

% Code. A line of 100 characters fits.
\newenvironment{code}
  {\par\if@inlabel\leavevmode\par\fi\addvspace{7pt plus 2pt}%
   \normalfont\ttfamily\fontsize{7.8}{9.2}\selectfont\microtypesetup{activate=false}%
   \parindent 0pt\parskip 0pt\leftskip 4em\rightskip 0pt plus 1fil}
  {\par\addvspace{7pt plus 2pt}}
\newcommand{\codeline}[1]{\leavevmode\kern\dimexpr 10pt-4em\relax #1\par}
\newcommand{\codekeyword}[1]{{\bfseries #1}}
\newcommand{\codecomment}[1]{{\itshape #1}}
\newcommand{\codestring}[1]{\textcolor{black!70}{#1}}
\newcommand{\codebreak}{\penalty 300\relax}

% Figures and tables. Figures are drawn for a line of 6.4 inches.
\newcommand{\artwork}[1]{{\centering\fitted{\includegraphics[scale=0.934]{#1}}\par}}
\def\fps@figure{!htbp}
\def\fps@table{!htbp}
\renewcommand{\floatpagefraction}{0.75}
\setlength{\@fptop}{0pt}
\setlength{\@fpsep}{24pt}
\newcommand{\tablefont}{\normalfont\small\renewcommand{\arraystretch}{1.12}\setlength{\tabcolsep}{5pt}}
\newcolumntype{L}[1]{>{\raggedright\arraybackslash}p{#1}}
\newcolumntype{R}[1]{>{\raggedleft\arraybackslash}p{#1}}
\setlength{\LTcapwidth}{\textwidth}
\setlength{\LTpre}{6pt}
\AtBeginEnvironment{longtable}{\renewcommand{\arraystretch}{1.2}}

% The subject index: two columns of hanging entries under their letters.
\newenvironment{subjects}
  {\raggedcolumns\begin{multicols*}{2}\small\raggedright\let\needroom\relax
   \leftskip=1em \parindent=-1em \parskip=0pt plus 0.3pt
   \def\subsubsection*##1{\par\bigskip\textbf{##1}\par\nobreak\smallskip}}
  {\end{multicols*}}
